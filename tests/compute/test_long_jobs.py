"""A scan that is killed, runs out of disk or loses a worker still ends in the same table."""

import errno
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mmr2
from mmr2.compute.runner import Runner, split
from mmr2.progress import listening
from mmr2.scanning.blocks import ScanJob
from tests.support import frames, polygenic_trait, random_dosages, run, write_plink

# The real command, which kills itself at a chosen call of a chosen function.
DYING = """
import importlib, os, signal, sys
module, name, count = sys.argv[1:4]
module = importlib.import_module(module)
real, calls = getattr(module, name), []
def dying(*arguments, **options):
    calls.append(None)
    if len(calls) == int(count):
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments, **options)
setattr(module, name, dying)
from mmr2.cli import main
main(sys.argv[4:])
"""


@pytest.fixture(scope="module")
def bed(tmp_path_factory):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 30, 100_000)
    return write_plink(tmp_path_factory.mktemp("long") / "panel", dosages, polygenic_trait(rng, dosages))


def scan(bed, out, *options):
    return ["scan", "--geno", str(bed), "--model", "K", "--no-report", "--out", str(out), *options]


@pytest.fixture(scope="module")
def expected(bed):
    assert run(*scan(bed, bed.with_name("whole"))).exit_code == 0
    [path] = (bed.with_name("whole") / "scan").iterdir()
    return path


def table(out, expected):
    return (out / "scan" / expected.name).read_bytes()


def kill(bed, out, module, function, count):
    process = subprocess.run([sys.executable, "-c", DYING, module, function, str(count), *scan(bed, out)])
    assert process.returncode == -signal.SIGKILL
    assert not list(out.glob("scan/[!.]*")) and not (out / "run.json").exists()


@pytest.fixture
def spans_scanned(monkeypatch):
    spans, real = [], ScanJob.__call__
    monkeypatch.setattr(ScanJob, "__call__", lambda job, *span: spans.append(span) or real(job, *span))
    return spans


def test_resume_after_a_kill_among_the_blocks(bed, expected, tmp_path, spans_scanned):
    kill(bed, tmp_path, "numpy", "savez", 5)
    first, *others = sorted(tmp_path.glob(".mmr2-checkpoint/block-*"))
    assert len(others) == 2
    first.write_bytes(first.read_bytes()[:1000])

    refused = run(*scan(bed, tmp_path))
    assert refused.exit_code == 2 and "--resume" in refused.stderr
    assert run(*scan(bed, tmp_path, "--resume")).exit_code == 0
    assert len(spans_scanned) == 8 - len(others)
    assert table(tmp_path, expected) == expected.read_bytes()
    assert not (tmp_path / ".mmr2-checkpoint").exists()


def test_resume_after_a_kill_while_writing(bed, expected, tmp_path, spans_scanned):
    kill(bed, tmp_path, "mmr2.report.files.tsv", "_lines", 4)
    assert run(*scan(bed, tmp_path, "--resume")).exit_code == 0
    assert spans_scanned == []
    assert table(tmp_path, expected) == expected.read_bytes()
    assert not list(tmp_path.rglob("*.partial"))


def test_changed_inputs_or_options_are_refused(bed, tmp_path):
    kill(bed, tmp_path / "out", "numpy", "savez", 4)
    refused = run(*scan(bed, tmp_path / "out", "--resume", "--maf", "0.1"))
    assert refused.exit_code == 2 and "differ from it: maf" in refused.stderr

    for suffix in (".bed", ".bim", ".fam"):
        (tmp_path / f"copy{suffix}").write_bytes(bed.with_suffix(suffix).read_bytes())
    with (tmp_path / "copy.bed").open("r+b") as stream:
        stream.seek(-16, os.SEEK_END)
        stream.write(bytes(8))
    refused = run(*scan(tmp_path / "copy.bed", tmp_path / "out", "--resume"))
    assert refused.exit_code == 2 and "differ from it: geno" in refused.stderr
    assert run(*scan(tmp_path / "copy.bed", tmp_path / "out", "--overwrite")).exit_code == 0


def test_a_full_disk_loses_nothing_finished(bed, expected, tmp_path, monkeypatch, spans_scanned):
    def fill(table, stream, **options):
        stream.write(b"marker\t")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("mmr2.report.files.folder.write_tsv", fill)
        result = run(*scan(bed, tmp_path))
    assert result.exit_code == 2 and "disk is full" in result.stderr and "--resume" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == [".mmr2-checkpoint"]
    spans_scanned.clear()
    assert run(*scan(bed, tmp_path, "--resume")).exit_code == 0
    assert spans_scanned == [] and table(tmp_path, expected) == expected.read_bytes()


def test_the_number_of_threads_changes_nothing(bed, expected, tmp_path):
    assert run(*scan(bed, tmp_path, "--threads", "3")).exit_code == 0
    assert table(tmp_path, expected) == expected.read_bytes()


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_the_command_on_a_cluster(bed, expected, tmp_path, client, spans_scanned):
    assert run(*scan(bed, tmp_path, "--scheduler", client.scheduler.address)).exit_code == 0
    assert spans_scanned == [] and table(tmp_path, expected) == expected.read_bytes()


def test_a_panel_large_enough_for_lookups_on_a_cluster(tmp_path, client):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 650, 7000)
    bed = write_plink(tmp_path / "panel", dosages, polygenic_trait(rng, dosages))
    found, local = (mmr2.scan(mmr2.load_study(geno=bed, client=each), model="K") for each in (client, None))
    pd.testing.assert_frame_equal(found.table, local.table, check_exact=True)


def test_traits_with_gaps_on_a_cluster(client, monkeypatch):
    monkeypatch.setattr("mmr2.scanning.gaps.families.gap_cost", lambda *_: 0)
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 50, 5000)
    traits = {name: np.exp(polygenic_trait(rng, dosages)) for name in "abc"}
    data = frames(dosages, **{name: np.where(rng.random(50) < 0.1, np.nan, y) for name, y in traits.items()})
    local = mmr2.analyze(mmr2.load_study(**data), compare=False).scans
    monkeypatch.setattr("mmr2.scanning.solver.ScanJob", None)
    found = mmr2.analyze(mmr2.load_study(**data, client=client), compare=False).scans
    for one, other in zip(found, local, strict=True):
        pd.testing.assert_frame_equal(one.table, other.table, check_exact=True)


def test_each_worker_gets_the_job_once(client):
    class Job:
        def __setstate__(self, state):
            self.copy = os.getpid(), os.urandom(8)

        def __getstate__(self):
            return True

        def __call__(self, start, stop):
            return self.copy

    copies = set(Runner(client=client).map(Job(), split(0, 200, 1), "Test"))
    assert len(copies) == len({process for process, _ in copies}) <= 2


def test_large_arrays_reach_the_workers_in_pieces(client, monkeypatch):
    monkeypatch.setattr("mmr2.compute.cluster_job.PIECE_BYTES", 1000)
    rows = np.random.default_rng(0).normal(size=(30, 11))
    columns, before = np.asfortranarray(rows**2), client.run(lambda dask_worker: len(dask_worker.plugins))

    def job(start, stop):
        return rows[start:stop] + columns[start:stop]

    found = np.concatenate(list(Runner(client=client).map(job, split(0, 30, 4), "Test")))
    np.testing.assert_array_equal(found, rows + rows**2)
    assert client.run(lambda dask_worker: len(dask_worker.plugins)) == before


@pytest.mark.parametrize("victims", [1, 2])
def test_killing_workers_mid_scan(bed, client, monkeypatch, victims):
    # A worker that replaces a killed one must get the eigenvectors too, piece by piece.
    monkeypatch.setattr("mmr2.compute.cluster_job.PIECE_BYTES", 2000)
    client.wait_for_workers(2)
    processes = list(client.run(os.getpid).values())[:victims]
    monkeypatch.setattr(ScanJob, "task_size", property(lambda job: 2048))
    local = mmr2.scan(mmr2.load_study(geno=bed), model="K").table

    def kill_once(label, done, total):
        while label == "Scanning" and done == 2 and processes:
            os.kill(processes.pop(), signal.SIGKILL)

    with listening(kill_once):
        found = mmr2.scan(mmr2.load_study(geno=bed, client=client), model="K").table
    assert processes == []
    pd.testing.assert_frame_equal(found, local, check_exact=True)
