"""Tables that wait on disk behave as those in memory do, and --keep-p changes nothing but the rows."""

import copy
import gc
import pickle
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

import mmr2
from mmr2 import InputError
from mmr2.compute import memory, shelf
from mmr2.compute.checkpoint import discard
from mmr2.scanning.storage import store
from tests.support import frames, polygenic_trait, random_dosages, run, write_plink


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 60, 400)
    traits = {f"t{index}": polygenic_trait(rng, dosages) + 3 * dosages[:, index] for index in range(6)}
    traits["t5"] = (traits["t5"] > np.median(traits["t5"])) * 1.0
    return frames(dosages, **traits)


@pytest.fixture(scope="module")
def study(data):
    return mmr2.load_study(**data)


@pytest.fixture(scope="module")
def whole(study):
    return mmr2.analyze(study, compare=False, loci=True)


@pytest.fixture
def on_disk(monkeypatch):
    monkeypatch.setattr(store, "TABLES_IN_MEMORY_BYTES", 0)


@pytest.fixture
def scans(study, on_disk):
    return mmr2.analyze(study, compare=False).scans


def read_all(scans):
    for scan in [*scans, *scans]:
        assert len(scan.table)


def assert_same_tables(found, expected):
    for one, other in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(one.table, other.table, check_exact=True)
        pd.testing.assert_index_equal(one.marker_rows, other.marker_rows)


@pytest.mark.parametrize("options", [{}, {"loco": True, "coding": "simplex-dominant", "trait": ["t0", "t1"]}])
def test_tables_from_disk_are_those_in_memory(study, monkeypatch, tmp_path, options):
    expected = mmr2.analyze(study, compare=False, **options)
    monkeypatch.setattr(store, "TABLES_IN_MEMORY_BYTES", 0)
    found = mmr2.analyze(study, compare=False, checkpoint=tmp_path / "blocks", **options)
    discard(tmp_path / "blocks")
    assert not any(tmp_path.iterdir()) and all("table" not in vars(scan) for scan in found.scans)
    with monkeypatch.context() as unread:
        unread.setattr(store._StoredTable, "_read", None)
        pd.testing.assert_frame_equal(found.scan_summary, expected.scan_summary)
        assert repr(found.scans) == repr(expected.scans)
    assert_same_tables(found.scans, expected.scans)


def test_traits_in_several_passes(study, whole, monkeypatch):
    monkeypatch.setattr("mmr2.scanning.gaps.families._RESPONSES_PER_PASS", 4)
    for one, other in zip(mmr2.analyze(study, compare=False).scans, whole.scans, strict=True):
        pd.testing.assert_frame_equal(one.table, other.table, rtol=1e-3, atol=1e-4)


def test_edits_last(scans):
    held = scans[0].table
    scans[1].table["mine"] = 1
    scans[2].table.loc[3, "p_value"] = 0
    scans[3].table.index = scans[3].table.index[::-1]
    read_all(scans)
    held.loc[0, "marker"] = "renamed"
    assert scans[0].table is held
    del held
    read_all(scans)
    assert scans[0].table["marker"][0] == "renamed" != scans[4].table["marker"][0]
    assert "mine" in scans[1].table and scans[2].hits.index[0] == 3
    assert scans[3].table.index[-1] == 0


def test_pickles_and_copies_stand_alone(scans, whole):
    assert_same_tables(pickle.loads(pickle.dumps(scans)), whole.scans)
    assert_same_tables([copy.deepcopy(scans[0]), replace(scans[1], notes=())], whole.scans[:2])
    with pytest.raises(AttributeError, match="tabel"):
        _ = scans[0].tabel


def test_memory_does_not_follow_the_traits(on_disk):
    rng = np.random.default_rng(0)
    dosages, traits = random_dosages(rng, 20, 6000), rng.normal(size=(16, 20))
    study = mmr2.load_study(**frames(dosages, **{f"t{index}": y for index, y in enumerate(traits)}))
    tracemalloc.start()
    scans = mmr2.analyze(study, compare=False, model="none").scans
    read_all(scans)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 5 * scans[0].table.select_dtypes("number").size * 8


def test_the_file_goes_with_the_last_scan(study, on_disk):
    gc.collect()
    before = psutil.Process().num_fds()
    last = mmr2.analyze(study, compare=False).scans[-1]
    assert len(last.table) and psutil.Process().num_fds() == before + 1
    del last
    assert psutil.Process().num_fds() == before


def test_temporary_files_go_where_there_is_room(tmp_path, monkeypatch):
    (small := tmp_path / "small").mkdir()
    monkeypatch.setenv("TMPDIR", str(small))
    monkeypatch.setattr(shelf, "_is_in_memory", lambda folder: False)
    monkeypatch.setattr(
        shelf.shutil, "disk_usage", lambda at: SimpleNamespace(free=1e9 if at == small else 5e9)
    )
    assert [shelf.roomy_folder(size, tmp_path / "out", "") for size in (1e8, 2e9)] == [small, tmp_path]
    monkeypatch.setattr(shelf, "_is_in_memory", lambda folder: folder == small)
    assert shelf.roomy_folder(1e8, tmp_path, "") == tmp_path
    with pytest.raises(InputError, match=r"9\.0 GB for temporary files.*TMPDIR.*or use --keep-p"):
        shelf.roomy_folder(9e9, tmp_path, "use --keep-p")


@pytest.mark.parametrize("below", [0.05, 1e-200])
def test_keep_p_changes_only_the_rows(study, whole, on_disk, below):
    cut = mmr2.analyze(study, compare=False, loci=True, keep_p=below)
    summary = cut.scan_summary
    pd.testing.assert_frame_equal(summary.iloc[:, :-1], whole.scan_summary.iloc[:, :-1])
    pd.testing.assert_frame_equal(cut.explanation.loci, whole.explanation.loci)
    assert summary["hits"].sum() and summary["rows_kept"].tolist() == [len(scan.table) for scan in cut.scans]
    for scan, every in zip(cut.scans, whole.scans, strict=True):
        kept = every.table["p_value"].lt(below) | every.table.index.isin(every.hits.index)
        pd.testing.assert_frame_equal(scan.table, every.table[kept].reset_index(drop=True))
        assert scan.marker_rows.equals(every.marker_rows[kept]) and scan.thresholds == every.thresholds
    assert any("Hits are always kept" in note for note in cut.notes) == (below < 0.05)


def test_a_checkpoint_keeps_only_the_rows_kept(study, tmp_path, monkeypatch):
    def scan(folder, below):
        return mmr2.analyze(study, compare=False, keep_p=below, loco=True, checkpoint=tmp_path / folder)

    first, _ = scan("cut", 0.01), scan("blocks", None)
    cut, blocks = (
        sum(path.stat().st_size for path in tmp_path.glob(f"{name}/block-*")) for name in ("cut", "blocks")
    )
    assert cut < 0.7 * blocks
    monkeypatch.setattr("mmr2.scanning.blocks.ScanJob.__call__", None)
    again = scan("cut", 0.01)
    assert_same_tables(again.scans, first.scans)
    pd.testing.assert_frame_equal(again.scan_summary, first.scan_summary, check_exact=True)
    assert [(note, vars(note)) for note in again.notes] == [(note, vars(note)) for note in first.notes]


def test_keep_p_in_the_command(data, tmp_path):
    bed = write_plink(tmp_path / "panel", data["geno"].to_numpy(copy=True), data["pheno"]["t0"].to_numpy())
    assert (
        run("scan", "--geno", bed, "--keep-p", 0.1, "--no-report", "--out", tmp_path / "out").exit_code == 0
    )
    [row] = pd.read_csv(tmp_path / "out/scans.tsv", sep="\t").itertuples()
    table = pd.read_csv(tmp_path / "out" / row.file, sep="\t")
    assert row.markers > 300 > row.rows_kept == len(table) and table["p_value"].max() < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_p": 0}, "--keep-p is 0; it must be between 0 and 1"),
        ({"keep_p": 4}, "give 0.0001"),
        ({"keep_p": float("nan")}, "--keep-p is nan"),
        ({"keep_p": 0.1, "joint": True}, "--joint cannot go with --keep-p"),
        ({"keep_p": 0.1, "interaction": "t1", "trait": "t0"}, "--interaction cannot go with --keep-p"),
    ],
)
def test_keep_p_refusals(study, options, message):
    with pytest.raises(InputError, match=message):
        mmr2.analyze(study, **options)


def test_a_refusal_names_what_would_let_the_job_run(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e9)
    memory.require_memory(300, markers=10**6, scans=200)
    with pytest.raises(InputError, match="--engine iterative"):
        memory.require_memory(30_000, markers=20_000, scans=1)
    for sizes in (
        {"individuals": 30_000, "iterative": False},
        {"individuals": 300, "markers": 10**8, "scans": 1},
    ):
        with pytest.raises(InputError, match=r"^(?!.*--engine).*use fewer"):
            memory.require_memory(**sizes)
    with pytest.raises(InputError, match="fewer traits"):
        memory.require_memory(300, markers=50_000, scans=50_000)
