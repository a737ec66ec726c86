"""--joint as a user meets it."""

import json

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2 import InputError
from mmr2.joint.blocks import JointJob
from mmr2.joint.options import check_arguments
from tests.support import frames, polygenic_trait, random_dosages, run

N = 120


@pytest.fixture(scope="module")
def inputs():
    """m3 raises both traits, and m150 only the first. A tenth of the values are missing."""
    rng = np.random.default_rng(1)
    dosages = random_dosages(rng, N, 300)
    both = polygenic_trait(rng, dosages) + 1.4 * dosages[:, 3]
    a, b = (both + polygenic_trait(rng, dosages) for _ in range(2))
    a += 1.8 * dosages[:, 150]
    a[:12], b[-12:] = np.nan, np.nan
    return frames(dosages, a=a, b=b)


def study_of(inputs, pheno=None, **options):
    return mmr2.load_study(**inputs | ({} if pheno is None else {"pheno": pheno}), **options)


def long_form(pheno):
    return pheno.melt(var_name="env", value_name="y", ignore_index=False).dropna()


@pytest.fixture(scope="module")
def analysis(inputs):
    return mmr2.analyze(study_of(inputs), joint=True, model="K")


def test_the_three_tests_tell_a_shared_effect_from_a_specific_one(analysis):
    table = analysis.scans[0].table.set_index("marker")
    assert set(analysis.loci["marker"]) == {"m3", "m150"}
    assert table["p_common"]["m3"] < 1e-4 < 0.01 < table["p_difference"]["m3"]
    assert table["p_difference"]["m150"] < 1e-4
    effects = table.loc["m150"]
    assert abs(effects["beta_a"] - 1.8) < 3 * effects["se_a"]
    assert abs(effects["beta_b"]) < 3 * effects["se_b"]
    assert set(table["n"]) == {N}


def test_results_do_not_depend_on_units_or_order(inputs, analysis):
    pheno = inputs["pheno"].assign(a=inputs["pheno"]["a"] * 1e-6 + 3, b=inputs["pheno"]["b"] * 1e7)
    other = mmr2.analyze(study_of(inputs, pheno), trait=["b", "a"], joint=True, model="K")
    tests = ["p_value", "p_common", "p_difference", "p_wald", "r2_lr_gain"]
    np.testing.assert_allclose(other.scans[0].table[tests], analysis.scans[0].table[tests], 2e-3, 1e-9)
    np.testing.assert_allclose(other.scans[0].table["se_b"], 1e7 * analysis.scans[0].table["se_b"], 1e-4)
    for name, columns in (("models", ["r2_lr"]), ("correlations", ["genetic", "residual", "genetic_se"])):
        np.testing.assert_allclose(
            *(getattr(each.comparison, name)[columns] for each in (other, analysis)), atol=1e-4
        )


def test_without_kinship_r2_is_that_of_the_generalised_variance(inputs):
    study = study_of(inputs, pheno := inputs["pheno"].dropna())
    x, y = np.c_[np.ones(len(pheno)), study.p], pheno.loc[study.individuals].to_numpy()
    left = np.linalg.det(np.cov((y - x @ np.linalg.lstsq(x, y)[0]).T)) / np.linalg.det(np.cov(y.T))
    r2 = (found := mmr2.compare(study, joint=True)).models.set_index("model")["r2_lr"]
    assert r2["P"] == pytest.approx(1 - left, abs=1e-6)
    assert found.overlap["shared"][0] == pytest.approx(r2["P"] + r2["K"] - r2["P+K"])
    assert r2["P+K"] >= max(r2["P"], r2["K"])


def test_a_held_marker_is_a_covariate_and_gives_the_gain(inputs, analysis):
    held = mmr2.scan(study_of(inputs), joint=True, model="K", condition="m3")
    pheno = inputs["pheno"].assign(x=inputs["geno"]["m3"])
    beside = mmr2.scan(study_of(inputs, pheno, covariate="x"), joint=True, model="K", method="reml")
    table = held.table.set_index("marker")
    assert table["flag"]["m3"] == "collinear"
    assert np.isnan(table["p_value"]["m3"])
    assert table["p_wald"]["m150"] == pytest.approx(beside.hits["p_value"].iloc[0], rel=1e-3)
    assert held.r2_baseline == pytest.approx(
        analysis.scans[0].table.set_index("marker")["r2_lr"]["m3"], abs=1e-5
    )
    assert any("can give false hits" in note for note in beside.notes)


def test_loco_is_a_scan_under_the_other_chromosomes(inputs):
    found = mmr2.scan(study_of(inputs), joint=True, model="K", loco=True).table
    others = mmr2.load_study(pheno=inputs["pheno"], geno=inputs["geno"].iloc[:, 100:]).kinship
    expected = mmr2.scan(study_of(inputs, kinship=others), joint=True, model="K").table
    first, columns = found["chrom"] == "1", ["p_value", "r2_lr"]
    np.testing.assert_allclose(found[first][columns], expected[first][columns], rtol=5e-3)


def test_environments_are_the_traits_and_share_a_unit(inputs, analysis):
    pheno = long_form(inputs["pheno"].assign(b=3 * inputs["pheno"]["b"]))
    found = mmr2.scan(study_of(inputs, pheno, by="env"), joint=True, model="K")
    assert set(found.traits) == {"y@a", "y@b"}
    np.testing.assert_allclose(found.table["p_value"], analysis.scans[0].table["p_value"], rtol=1e-3)
    # m3's effect is now three times as large in one environment, though the same in SDs.
    in_units, in_sds = (
        each.table.set_index("marker")["p_difference"]["m3"] for each in (found, analysis.scans[0])
    )
    assert in_units < 0.05 < in_sds


def test_disjoint_environments_have_no_residual_correlation(inputs, tmp_path):
    pheno, geno = inputs["pheno"].copy(), inputs["geno"].copy()
    pheno.iloc[:60, 0], pheno.iloc[60:, 1], geno.iloc[:60, 7] = np.nan, np.nan, 0
    found = mmr2.analyze(study_of(inputs | {"geno": geno}, long_form(pheno), by="env"), joint=True)
    pairs = found.comparison.correlations.set_index("model")
    assert pairs[["residual", "residual_se", "phenotypic", "observed"]].isna().all(axis=None)
    assert 0 < pairs["genetic"]["K"] <= 1
    marker = found.scans[0].table.set_index("marker").loc["m7"]
    assert marker["df"] == 1
    assert marker[["beta_y@b", "p_difference", "beta_y@a", "p_value"]].isna().tolist() == [
        True,
        True,
        False,
        False,
    ]


def test_a_skewed_trait_is_tested_on_its_ranks(inputs):
    skewed = [inputs["pheno"].assign(a=np.exp(power * inputs["pheno"]["a"])) for power in (0.7, 1)]
    first, second = (mmr2.scan(study_of(inputs, pheno), joint=True, model="K") for pheno in skewed)
    assert "ranks" in first.steps
    np.testing.assert_allclose(first.table["p_value"], second.table["p_value"], rtol=1e-3)


def test_weights_are_one_for_each_individual(inputs):
    pheno = inputs["pheno"].assign(w=np.linspace(0.3, 3, N))
    wide = mmr2.compare(study_of(inputs, pheno, weights="w"), joint=True)
    tall = long_form(inputs["pheno"]).join(pheno["w"])
    tall.loc[tall["env"] == "a", "w"] *= 10
    found = mmr2.compare(study_of(inputs, tall, weights="w", by="env"), joint=True)
    np.testing.assert_allclose(found.models["loglik"], wide.models["loglik"], atol=1e-5)
    tall.iloc[20, -1] *= 2
    with pytest.raises(InputError, match="--weights"):
        mmr2.compare(study_of(inputs, tall, weights="w", by="env"), joint=True)


@pytest.mark.parametrize(
    ("third", "message"),
    [
        (lambda t: 2.54 * t["a"] + 1, "'a', 'c' are the same"),
        (lambda t: (t["a"] - t["b"]).round(3), "'a', 'b', 'c' are tied"),
        (lambda t: 1.0 * (t["a"] > t["a"].median()), "'c' has two values"),
        (lambda t: 1.0, "Cannot analyse 'c'. The trait is constant"),
        (lambda t: (t["a"] * t["b"]).iloc[20:26], "Too few individuals have 'c'"),
    ],
)
def test_a_trait_that_cannot_be_fitted_is_named(inputs, third, message):
    with pytest.raises(InputError, match=message):
        mmr2.compare(study_of(inputs, inputs["pheno"].assign(c=third)), joint=True)


@pytest.mark.parametrize(
    ("loading", "options", "flag"),
    [
        ({}, {"bootstrap": 100}, "--bootstrap"),
        ({}, {"model": "best"}, "--model best"),
        ({}, {"coding": "genotypic"}, "--coding"),
        ({}, {"missing": "drop"}, "--missing"),
        ({}, {"permutations": 100}, "--permutations"),
        ({}, {"threshold": "effective"}, "--threshold effective"),
        ({}, {"partition": "chromosome"}, "--partition"),
        ({}, {"forward": 2}, "--forward"),
        ({}, {"explain": "m1"}, "--explain"),
        ({}, {"trait": "a"}, "at least two traits"),
        ({"pcs": "auto"}, {}, "--pcs auto"),
        ({"kinship_term": ["additive", "dominance"]}, {}, "--kinship-term"),
    ],
)
def test_what_cannot_go_with_it_is_refused_by_name(inputs, loading, options, flag):
    with pytest.raises(InputError, match=flag):
        mmr2.analyze(study_of(inputs, **loading), joint=True, **options)


def test_a_spike_in_the_likelihood_is_not_taken_for_a_fit(inputs):
    pheno = inputs["pheno"].copy()
    pheno.iloc[:60, 0], pheno.iloc[61:, 1] = np.nan, np.nan
    pheno.iloc[60] = pheno.mean() + 1.01 * pheno.std()  # the only one with both
    with pytest.raises(InputError, match="Too few individuals have the same traits"):
        mmr2.compare(study_of(inputs, pheno), joint=True)


def test_plots_go_in_through_their_adjusted_means(inputs, analysis):
    rng, pheno = np.random.default_rng(0), inputs["pheno"]
    plots = pd.concat(
        (pheno + rng.normal(0, 0.1, (N, 2))).assign(block=rng.choice(list("uvwxyz"), N)) for _ in range(3)
    )
    plots.iloc[20:50, 0] = np.nan
    found = mmr2.compare(study_of(inputs, plots, random="block"), joint=True)
    assert any("geometric mean" in note for note in found.notes)
    np.testing.assert_allclose(found.models["r2_lr"], analysis.comparison.models["r2_lr"], atol=0.03)


def test_records_and_interactions_are_refused(inputs):
    twice = pd.concat([inputs["pheno"], inputs["pheno"] * 1.1])
    with pytest.raises(InputError, match="--replicates records"):
        mmr2.compare(study_of(inputs, twice, replicates="records"), joint=True)
    with pytest.raises(InputError, match="--interaction"):
        check_arguments(("a", "b"), {"interaction": "sex"})


def test_a_scan_continues_from_its_checkpoint(inputs, tmp_path, monkeypatch):
    first = mmr2.scan(study_of(inputs), joint=True, checkpoint=tmp_path)
    monkeypatch.setattr(JointJob, "__call__", None)
    pd.testing.assert_frame_equal(
        mmr2.scan(study_of(inputs), joint=True, checkpoint=tmp_path).table, first.table
    )


def test_the_command_writes_tables_and_a_report_with_names_as_text(inputs, tmp_path):
    names = ["<b>$x^$", "=a/../b"]
    for name, table in (inputs | {"pheno": inputs["pheno"].set_axis(names, axis=1)}).items():
        table.to_csv(tmp_path / f"{name}.tsv", sep="\t", index=name != "map", na_rep="NA")
    files = [part for name in inputs for part in (f"--{name}", tmp_path / f"{name}.tsv")]
    done = run("analyze", *files, "--joint", "--out", out := tmp_path / "out")
    assert done.exit_code == 0
    assert "Correlations under K" in done.stdout
    table = pd.read_csv(out / pd.read_csv(out / "scans.tsv", sep="\t")["file"][0], sep="\t")
    assert list(table.columns[-4:]) == [f"{kind}_{name}" for name in names for kind in ("beta", "se")]
    assert "&lt;b&gt;$x^$" in (page := (out / "report.html").read_text())
    assert "<b>$x" not in page
    assert (out / "figures/venn.joint.P.png").exists()
    assert json.loads((out / "run.json").read_text())["options"]["joint"] is True


def test_write_results_takes_a_comparison_and_an_analysis(analysis, tmp_path):
    out = mmr2.write_results(analysis, tmp_path, report=False, format="parquet")
    assert len(pd.read_parquet(out / "scan/joint.K.parquet")) == len(analysis.scans[0].table)
    mmr2.write_results(analysis.comparison, tmp_path, report=False, overwrite=True)
    assert not (out / "scans.tsv").exists()
    written = pd.read_csv(out / "correlations.tsv", sep="\t")
    np.testing.assert_allclose(written["residual"], analysis.comparison.correlations["residual"], rtol=1e-8)
