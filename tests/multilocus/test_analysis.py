"""--multi-locus from end to end."""

import gc
import pickle

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.multilocus import candidates, solver
from mmr2.report.association.sections import multilocus
from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import Figure, Paragraph, Remark, Table
from tests.support import frames, polygenic_trait, random_dosages, run

METHODS = ["mlmm", "farmcpu", "blink"]
CAUSAL = {"m10", "m150", "m290"}


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, 150, 300)
    dosages[:, [10, 150, 290]] = rng.binomial(2, 0.5, (150, 3))
    y = dosages[:, [10, 150, 290]] @ [1.6, -1.2, 1.0] + polygenic_trait(rng, dosages, 0.3)
    return frames(dosages, y=y, noise=polygenic_trait(rng, dosages), skewed=np.exp(y), status=1.0 * (y > 1.4))


@pytest.fixture(scope="module")
def study(inputs):
    return mmr2.load_study(**inputs)


def select(study, trait="y", methods="blink", **options):
    return mmr2.analyze(study, trait=trait, compare=False, multi_locus=methods, **options).multi_locus


@pytest.fixture(scope="module")
def found(study):
    return select(study, ["y", "noise"], METHODS)


def test_each_method_finds_the_causal_markers_and_nothing_in_a_null_trait(study, found):
    assert {key: set(rows["marker"]) for key, rows in found.selected.groupby(["trait", "method"])} == {
        ("y", method): CAUSAL for method in METHODS
    }
    assert list(found.summary["selected"]) == [3, 3, 3, 0, 0, 0]
    table = found.marker_table("noise", "BLINK")
    pd.testing.assert_frame_equal(table, mmr2.scan(study, trait="noise").table[table.columns], rtol=1e-3)


@pytest.mark.parametrize("trait", ["y", "skewed", "status"])
def test_every_test_is_that_of_a_scan_conditioned_on_the_selected_markers(study, trait):
    found = select(study, trait, "farmcpu")
    names, table = list(found.selected["marker"]), found.marker_table(trait, "farmcpu").set_index("marker")
    assert len(CAUSAL & set(names)) >= 2
    columns = ["beta", "se", "p_value"]
    expected = mmr2.scan(study, trait=trait, condition=names).table.set_index("marker")[columns]
    expected.loc[names[0]] = (
        mmr2.scan(study, trait=trait, condition=names[1:]).table.set_index("marker").loc[names[0]]
    )
    pd.testing.assert_frame_equal(
        table[columns].drop(names[1:]), expected.drop(names[1:]), rtol=5e-3, atol=0, check_dtype=False
    )
    assert set(table.index[table["p_value"] <= found.summary["level"][0]]) == set(names)


def test_r2_is_that_of_explain(study, found):
    rows = found.selected.query("method == 'mlmm'")
    explained = mmr2.explain(study, rows["marker"], trait="y")
    expected = explained.marker_r2.query("model == 'P+K'")
    for name in ("r2_lr_gain", "conditional_r2_lr_gain"):
        assert list(rows[name]) == pytest.approx(list(expected[name]))
    assert list(rows["p_alone"]) == pytest.approx(list(expected["p_value"]), rel=1e-3, abs=0)
    assert found.summary["r2_lr_gain"][0] == pytest.approx(
        explained.joint_r2.query("model == 'P+K'")["r2_lr_gain"].item()
    )


def test_a_marker_outside_the_candidates_is_found_by_the_last_scan(study, monkeypatch):
    monkeypatch.setattr(candidates, "CANDIDATES", 1)
    monkeypatch.setattr(solver, "CANDIDATES", 3)
    assert set(select(study).selected["marker"]) == CAUSAL


def test_a_named_threshold_is_kept_to_the_letter(study, found):
    assert found.summary["level"][0] == pytest.approx(7 * found.summary["threshold"][0])
    strict = select(study, threshold=1e-6)
    assert list(strict.summary.loc[0, ["selected", "threshold", "level"]]) == [3, 1e-6, 1e-6]


def test_markers_that_hide_each_other_are_found_though_the_scan_has_no_hit(study, found):
    threshold = found.selected["p_alone"].min() / 3
    assert mmr2.scan(study, trait="y", threshold=threshold).hits.empty
    assert set(select(study, threshold=threshold).selected["marker"]) == CAUSAL


@pytest.mark.parametrize("keep_p", [0.05, 1e-100])
def test_keep_p_shortens_the_tables_and_loses_no_find(study, found, keep_p):
    short, whole = select(study, keep_p=keep_p), found.marker_table("y", "blink")
    assert set(short.selected["marker"]) == CAUSAL
    expected = CAUSAL | set(whole["marker"][whole["p_value"] < keep_p])
    assert set(short.marker_table("y", "blink")["marker"]) == expected


def test_a_pickle_outlives_the_temporary_file(study, found):
    copy = pickle.loads(pickle.dumps(select(study)))
    gc.collect()
    pd.testing.assert_frame_equal(
        copy.marker_table("y", "blink"), found.marker_table("y", "blink"), rtol=1e-3
    )


def test_a_conditioned_marker_is_held_and_not_selected(study):
    assert set(select(study, condition="m10").selected["marker"]) == CAUSAL - {"m10"}


def test_of_several_models_the_most_corrected_is_used(study):
    found = select(study, model=["none", "K", "P"])
    assert list(found.summary["model"]) == ["K"]
    assert found.notes == (
        "'y': Of the models scanned, the multi-locus methods use K.",
        "'y': By least squares, the last test of the published BLINK, these pass too: 'm72'. The calibrated "
        "test under K does not select them.",
    )
    assert [note.is_warning for note in select(study, model="P").notes] == [True]


def test_a_neighbour_does_not_stand_in_for_missing_calls_and_a_copy_is_not_tested(inputs):
    geno = inputs["geno"].assign(m11=inputs["geno"]["m10"], m151=inputs["geno"]["m150"])
    geno.iloc[:25, 10] = geno.iloc[25:50, 11] = np.nan
    found = select(mmr2.load_study(**inputs | {"geno": geno}), methods=METHODS)
    assert list(found.summary["selected"]) == [3, 3, 3]
    assert found.selected["lead"].nunique() == 3
    assert found.marker_table("y", "blink").set_index("marker")["p_value"][["m150", "m151"]].isna().sum() == 1


@pytest.mark.parametrize("kind", ["records", "kinships", "no map"])
def test_other_designs(inputs, kind):
    pheno = inputs["pheno"][["y"]]
    twice = pd.concat([pheno, pheno]) + np.random.default_rng(0).normal(size=(300, 1)) / 2
    changes = {
        "records": {"pheno": twice, "replicates": "records"},
        "kinships": {"kinship_term": ["additive", "dominance"]},
        "no map": {"map": None},
    }
    assert (
        set(select(mmr2.load_study(**inputs | changes[kind]), methods="farmcpu").selected["marker"]) == CAUSAL
    )


@pytest.mark.parametrize("classes", [2, 3])
def test_a_marker_that_is_the_trait(inputs, classes):
    geno = inputs["geno"].assign(m10=inputs["geno"]["m10"].clip(0, classes - 1))
    study = mmr2.load_study(**inputs | {"geno": geno, "pheno": geno[["m10"]].set_axis(["y"], axis=1)})
    found = select(study, methods=METHODS)
    assert list(found.selected["marker"]) == ["m10"] * 3
    assert list(found.marker_table("y", "mlmm")["marker"]) == ["m10"]


def test_a_cluster_gives_the_same(inputs, found):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        table = select(mmr2.load_study(**inputs, client=client)).marker_table("y", "blink")
    pd.testing.assert_frame_equal(table, found.marker_table("y", "blink"), rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"coding": "dominant"}, "--coding dominant"),
        ({"loco": True}, "--loco"),
        ({"missing": "drop"}, "--missing drop"),
        ({"method": "p3d"}, "--method p3d"),
        ({"methods": "super"}, "--multi-locus.*super"),
    ],
)
def test_refusals(study, options, named):
    with pytest.raises(mmr2.InputError, match=named):
        select(study, **options)


def test_the_command_writes_tables_from_which_the_report_is_drawn(inputs, tmp_path):
    for name, frame in inputs.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=name != "map")
    files = [part for name in inputs for part in (f"--{name}", tmp_path / f"{name}.csv")]
    options = ["--trait", "y", "--trait", "noise", "--model", "P", "--no-report"]
    options += ["--multi-locus", "BLINK", "--multi-locus", "mlmm"]
    assert run("scan", *files, *options, "--out", tmp_path / "out").exit_code == 0
    results = Results(tmp_path / "out")
    assert list(results.table("selected"))[:10] == [
        *("trait", "method", "marker", "chrom", "pos", "beta", "se", "p_value"),
        *("r2_lr_gain", "conditional_r2_lr_gain"),
    ]
    blocks = multilocus.trait_blocks(results, "y")
    agreement = next(block for block in blocks if isinstance(block, Table)).frame
    assert set(agreement.query("methods == 2")["marker"]) >= CAUSAL
    assert any(isinstance(block, Remark) and "cannot hold" in block.text for block in blocks)
    figures = [block for block in blocks if isinstance(block, Figure)]
    assert [figure.name for figure in figures] == ["manhattan.y.blink", "manhattan.y.mlmm"]
    assert {hover.text.split()[0] for hover in figures[0].hovers} >= CAUSAL
    text = next(block.text for block in multilocus.method_blocks(results) if isinstance(block, Paragraph))
    assert "Huang et al. 2019" in text
    assert "FarmCPU" not in text
