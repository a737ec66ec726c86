import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import mmr2
from tests.support import frames, polygenic_trait, random_dosages


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, 120, 200)
    given = frames(dosages, genetic=polygenic_trait(rng, dosages, 0.8), noise=rng.normal(size=120))
    return given | {"q": pd.DataFrame(np.eye(3)[np.arange(120) % 3], given["pheno"].index, ["a", "b", "c"])}


@pytest.fixture(scope="module")
def comparison(inputs):
    return mmr2.compare(mmr2.load_study(**inputs), bootstrap=400)


def test_models_keep_their_rows_and_gain_limits_at_the_end(comparison):
    models = comparison.models
    assert list(models["model"]) == ["Q", "K", "P", "Q+K", "P+K"] * 2
    assert " ".join(models.columns[-6:]) == "h2_lower h2_upper h2_reml h2_reml_lower h2_reml_upper transform"
    assert list(models["h2_lower"].notna()) == list(models["model"].str.contains("K"))
    limited = models.dropna(subset="h2_lower")
    assert limited["h2"].between(limited["h2_lower"], limited["h2_upper"]).all()


def test_the_test_of_q_equals_that_of_statsmodels(comparison, inputs):
    y, q = inputs["pheno"]["genetic"], inputs["q"]
    expected = sm.OLS(y, q).fit().compare_lr_test(sm.OLS(y, np.ones(120)).fit())
    row = comparison.model_tests.set_index(["trait", "smaller", "larger"]).loc["genetic", "none", "Q"]
    assert list(row[["lrt", "p_value", "df"]]) == pytest.approx(expected)


def test_kinship_is_tested_on_the_boundary(comparison):
    tests = comparison.model_tests
    assert list(tests["boundary"]) == list(tests["term"] == "K")
    row = tests.set_index(["trait", "smaller", "larger"]).loc["genetic", "Q", "Q+K"]
    lrt = 2 * (comparison.fits["genetic", "Q+K"].loglik - comparison.fits["genetic", "Q"].loglik)
    assert (row["lrt"], row["df"], row["p_value"]) == pytest.approx((lrt, 1, stats.chi2.sf(lrt, 1) / 2))
    assert set(tests["p_value"][tests["lrt"] == 0]) == {1}


def test_every_r2_region_and_difference_has_an_interval_round_its_estimate(comparison):
    table = comparison.intervals
    assert len(table) == 2 * (5 + 8 + 10)
    assert table["estimate"].between(table["lower"] - 1e-9, table["upper"]).all()
    by_kind = dict(iter(table.groupby("quantity")))
    assert list(by_kind["r2_lr"]["estimate"]) == pytest.approx(list(comparison.models["r2_lr"]))
    assert list(by_kind["shared"]["estimate"]) == pytest.approx(list(comparison.overlap["shared"]))
    r2 = comparison.models.set_index(["trait", "model"])["r2_lr"]
    for row in by_kind["difference"].itertuples():
        assert row.estimate == pytest.approx(r2[row.trait, row.model] - r2[row.trait, row.minus])


def test_chance_is_the_mean_of_the_null_beta_distribution(comparison):
    chance = comparison.intervals.query("quantity == 'r2_lr' and trait == 'genetic'").set_index("model")[
        "chance"
    ]
    assert [chance["Q"], chance["P"]] == pytest.approx([2 / 119, 3 / 119], rel=0.2)


def test_intervals_follow_the_seed_and_not_the_other_traits(comparison, inputs):
    def lower(seed):
        study = mmr2.load_study(**inputs, seed=seed)
        return list(mmr2.compare(study, trait="noise", bootstrap=400).intervals["upper"])

    assert lower(0) == list(comparison.intervals.query("trait == 'noise'")["upper"]) != lower(1)


def test_records_with_covariates_weights_and_a_line_effect(inputs):
    rng = np.random.default_rng(0)
    pheno = inputs["pheno"][["genetic"]].iloc[np.arange(120).repeat(rng.integers(1, 4, 120))]
    pheno = pheno.assign(block=rng.choice(["x", "y"], len(pheno)), w=rng.uniform(1, 2, len(pheno)))
    pheno["genetic"] += rng.normal(size=len(pheno)) + (pheno["block"] == "x")
    study = mmr2.load_study(**inputs | {"pheno": pheno}, replicates="records", factor="block", weights="w")
    analysis = mmr2.analyze(study, bootstrap=50, explain=["m1", "m2"], forward=1)
    table = analysis.comparison.intervals
    assert (table["lower"] < table["upper"]).all()
    assert analysis.comparison.choice.table["inflation"].between(0.5, 5).all()
    marker = analysis.explanation.marker_r2.query("source == 'given' and model == 'Q+K'").iloc[0]
    scanned = analysis.scans[0].table.set_index("marker").loc["m1"]
    assert marker["r2_lr_gain"] == pytest.approx(scanned["r2_lr_gain"], abs=1e-5)


def test_q_alone_has_one_interval_and_no_h2(inputs):
    comparison = mmr2.compare(
        mmr2.load_study(pheno=inputs["pheno"], q=inputs["q"]), trait="noise", bootstrap=50
    )
    assert list(comparison.intervals["model"]) == list(comparison.model_tests["larger"]) == ["Q"]
    assert comparison.models["h2_upper"].isna().all()


@pytest.mark.parametrize("replicates", [10, -1, 99.5, True])
def test_a_bad_number_of_replicates_is_refused(inputs, replicates):
    with pytest.raises(mmr2.InputError, match="--bootstrap"):
        mmr2.compare(mmr2.load_study(**inputs), bootstrap=replicates)
