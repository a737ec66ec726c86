import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula import api as smf

from mmr2.liability import Liability
from mmr2.scores import evaluate, expected_r2, to_liability
from mmr2.scores.binary import binary_measures

COLUMNS = ["r2_cox_snell", "r2_nagelkerke", "r2_liability", "r2_probit", "r2_logit"]
# Lee et al. (2012), Table II: (K, P, h²) -> estimate over expectation, and its standard deviation.
TABLE_II = {
    (0.5, 0.5, 0.1): ([1.02, 1.02, 1.02, 1.02, 0.83], [0.06, 0.06, 0.06, 0.06, 0.05]),
    (0.5, 0.5, 0.5): ([1.01, 1.01, 1.00, 1.00, 0.94], [0.02, 0.02, 0.02, 0.02, 0.02]),
    (0.5, 0.5, 0.9): ([1.06, 1.06, 1.00, 1.00, 1.00], [0.01, 0.01, 0.01, 0.01, 0.01]),
    (0.1, 0.1, 0.1): ([1.00, 1.01, 1.00, 1.01, 1.12], [0.10, 0.10, 0.11, 0.10, 0.11]),
    (0.1, 0.1, 0.5): ([1.04, 1.03, 1.00, 1.00, 1.03], [0.04, 0.03, 0.04, 0.03, 0.03]),
    (0.1, 0.1, 0.9): ([1.17, 1.18, 1.00, 1.00, 1.00], [0.03, 0.01, 0.03, 0.01, 0.01]),
    (0.1, 0.5, 0.1): ([1.00, 1.00, 1.00, 1.43, 1.19], [0.06, 0.06, 0.06, 0.09, 0.08]),
    (0.1, 0.5, 0.5): ([1.00, 1.01, 1.01, 1.22, 1.18], [0.02, 0.02, 0.01, 0.02, 0.02]),
    (0.1, 0.5, 0.9): ([1.03, 1.03, 1.01, 1.03, 1.04], [0.00, 0.00, 0.00, 0.00, 0.00]),
    (0.01, 0.5, 0.1): ([1.00, 1.00, 1.00, 2.49, 2.15], [0.05, 0.05, 0.04, 0.12, 0.11]),
    (0.01, 0.5, 0.5): ([0.98, 0.98, 1.00, 1.55, 1.55], [0.01, 0.01, 0.01, 0.01, 0.01]),
    (0.01, 0.5, 0.9): ([0.96, 0.96, 1.00, 1.07, 1.08], [0.00, 0.00, 0.00, 0.00, 0.00]),
}


def simulate(case_control, prevalence, case_fraction, h2, replicates):
    rng, rows = np.random.default_rng(0), []
    for _ in range(replicates):
        y, g = case_control(rng, h2, prevalence, case_fraction)
        measures = binary_measures(y, g[:, None], Liability(prevalence))
        assert not measures.separated
        rows.append(measures.values)
    return pd.DataFrame(rows)


@pytest.mark.parametrize("replicates", [3, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("design", TABLE_II, ids=str)
def test_table_two(case_control, design, replicates):
    prevalence, case_fraction, h2 = design
    expected = pd.Series(expected_r2(h2, prevalence=prevalence, case_fraction=case_fraction))
    ratios = (simulate(case_control, *design, replicates).mean() / expected)[COLUMNS]
    published, deviations = map(np.array, TABLE_II[design])
    assert (np.abs(ratios - published) <= np.maximum(3 * deviations, 0.02)).all(), ratios


@pytest.mark.parametrize("h2", [0.1, 0.5])
def test_corrected_measures_are_unbiased_under_strong_ascertainment(case_control, h2):
    runs = simulate(case_control, 0.01, 0.5, h2, 12)
    for name in ("r2_liability", "r2_probit_weighted"):
        assert runs[name].mean() == pytest.approx(h2, abs=3 * runs[name].sem())
    assert runs["r2_auc"].mean() == pytest.approx(h2, rel=0.04)
    assert runs["r2_liability_uncorrected"].mean() > 1.5 * h2


def test_the_weighted_logit_recovers_a_logistic_population():
    rng = np.random.default_rng(0)
    g = rng.normal(size=1_000_000)
    ill = g + rng.logistic(size=len(g)) > 3.5
    rows = np.concatenate([np.flatnonzero(ill)[:20_000], np.flatnonzero(~ill)[:20_000]])
    values = binary_measures(ill[rows].astype(float), g[rows, None], Liability(ill.mean())).values
    assert values["r2_logit_weighted"] == pytest.approx(1 / (1 + np.pi**2 / 3), abs=0.01)
    assert values["r2_logit"] > values["r2_logit_weighted"] + 0.02


def test_null_full_and_incremental_equal_separate_fits(cohort):
    result = evaluate(cohort, outcome="ill", score="A", covariates=["age", "site"], prevalence=0.1)
    row, measures = result.scores.iloc[0], result.measures.set_index("measure")
    for part, formula in (("null", "ill ~ age + site"), ("full", "ill ~ age + site + A")):
        linear, logit = smf.ols(formula, cohort).fit(), smf.logit(formula, cohort).fit(disp=0)
        latent = smf.probit(formula, cohort).fit(disp=0).fittedvalues.var()
        liability = to_liability(linear.rsquared, prevalence=0.1, case_fraction=cohort["ill"].mean()).r2
        cases, controls = (logit.fittedvalues[cohort["ill"] == k] for k in (1, 0))
        auc = stats.mannwhitneyu(cases, controls).statistic / (len(cases) * len(controls))
        assert (row[f"r2_{part}"], row[f"r2_liability_{part}"]) == pytest.approx((linear.rsquared, liability))
        assert row["auc" if part == "full" else "auc_null"] == pytest.approx(auc)
        assert measures.loc["r2_cox_snell", part] == pytest.approx(1 - np.exp(-logit.llr / 400))
        assert measures.loc["r2_probit", part] == pytest.approx(latent / (latent + 1), rel=1e-4)
    assert row.r2_liability == pytest.approx(row.r2_liability_full - row.r2_liability_null)
    assert row.lower_liability < row.r2_liability < row.upper_liability


def test_the_coding_of_cases_is_stated_and_changes_nothing(cohort):
    plain = evaluate(cohort, outcome="ill", score="A", prevalence=0.1)
    for codes in ({0: 1, 1: 2}, {0: "unaffected", 1: "affected"}):
        result = evaluate(cohort.replace({"ill": codes}), outcome="ill", score="A", prevalence=0.1)
        pd.testing.assert_frame_equal(result.scores, plain.scores)
        assert f"'{codes[1]}' is the case" in " ".join(result.notes)


@pytest.mark.parametrize("ties", [False, True])
def test_separation_gets_a_message(cohort, ties):
    cohort["perfect"] = cohort["ill"] * (cohort["A"] > 0) if ties else cohort["ill"] + cohort["A"] / 100
    result = evaluate(cohort, outcome="ill", score=["perfect", "A"], prevalence=0.3)
    assert result.scores["flag"].str.contains("separation").tolist() == [True, False]
    assert result.scores["r2_probit"].isna().tolist() == [True, False]
    assert "'perfect' has perfect separation" in " ".join(result.notes)


def test_without_a_prevalence_no_liability_scale_is_assumed(cohort):
    result = evaluate(cohort, outcome="ill", score="A")
    assert result.scores[["r2_liability", "r2_auc"]].isna().all(axis=None)
    same = evaluate(cohort, outcome="ill", score="A", prevalence=cohort["ill"].mean())
    assert result.scores["r2_liability_uncorrected"][0] == pytest.approx(same.scores["r2_liability"][0])
    assert "--prevalence" in " ".join(result.notes)
