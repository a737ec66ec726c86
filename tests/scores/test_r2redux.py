"""Every value that r2redux 1.0.17 gives on its own example data."""

import pandas as pd
import pytest

from mmr2.scores import evaluate, independent_difference, r2_interval, to_liability, to_observed
from mmr2.scores.intervals import beta2_interval


@pytest.fixture(scope="module")
def reference(shared):
    return pd.read_csv(shared / "reference" / "r2redux.tsv", sep="\t", index_col=[0, 1])["value"]


@pytest.fixture(scope="module")
def thresholds(shared):
    return evaluate(shared / "data/scores/test_ukbb_thresholds_scaled", outcome=1, score=["2+3", 2, 3])


@pytest.fixture(scope="module")
def partition(shared):
    return evaluate(shared / "data/scores/test_ukbb_enrichment_choles", outcome=1, expected_share=0.04)


def r2_var(row):
    names = {"LRT_p": "p_lrt", "r2_based_p": "p_value", "rsq": "r2", "upper_r2": "upper", "lower_r2": "lower"}
    return {theirs: row[ours] for theirs, ours in names.items()} | {"var": row.se**2}


def r2_diff(pair, first, second):
    return {
        "rsq1": first.r2,
        "rsq2": second.r2,
        "var1": first.se**2,
        "var2": second.se**2,
        "var": second.se**2,
        "var_diff": pair.se**2,
        "LRT_p": pair.p_lrt,
        "r2_based_p": pair.p_value,
        "r2_based_p_one_tail": pair.p_value / 2,
        "mean_diff": pair["difference"],
        "upper_diff": pair.upper,
        "lower_diff": pair.lower,
    }


def beta_values(partition):
    pair = partition.beta2_differences.iloc[0]
    values = {"var1_2": pair.se**2, "cov": pair.covariance}
    for k, row in enumerate(partition.enrichment.itertuples(), 1):
        values |= {
            f"beta{k}_sq": row.beta2,
            f"var{k}": row.se**2,
            f"upper_beta{k}_sq": row.upper,
            f"lower_beta{k}_sq": row.lower,
            f"ratio{k}": row.share,
            f"ratio_var{k}": row.se_share**2,
            f"upper_ratio{k}": row.upper_share,
            f"lower_ratio{k}": row.lower_share,
            f"enrich_p{k}": row.p_value,
            f"enrich_p{k}_one_tail": row.p_value / 2,
        }
    return values


def test_every_reference_value(reference, thresholds, partition):
    joint, first, second = (row for _, row in thresholds.scores.iterrows())
    pairs, betas = thresholds.differences, beta_values(partition)
    # r2redux's interval for the second β² uses the standard error of the first; see the next test.
    theirs = beta2_interval(betas["beta2_sq"], betas["var1"] ** 0.5, 1000)
    study = {"prevalence": 0.05, "case_fraction": 0.5, "se": 0.002}
    ours = {
        "r2_var x1": r2_var(first),
        "r2_var x1+x2": r2_var(joint),
        "r2_diff x1 vs x2": r2_diff(pairs.iloc[2], first, second),
        "r2_diff x1+x2 vs x1": r2_diff(pairs.iloc[0], joint, first),
        "r2_beta_var": betas | {"upper_beta2_sq": theirs.upper, "lower_beta2_sq": theirs.lower},
        "r2_enrich_beta 0.04": betas,
        "cc_trf R2=0.06 se=0.002 K=0.05 P=0.5": dict(
            zip(
                ["R2l", "sel", "R2O", "seO"],
                to_liability(0.06, **study) + to_observed(0.06, **study),
                strict=True,
            )
        ),
    }
    assert len(reference) == 58
    for (call, quantity), value in reference.items():
        assert ours[call][quantity] == pytest.approx(value, rel=1e-6), (call, quantity)


def test_the_second_beta_has_an_interval_of_its_own_variance(shared, reference, partition):
    """So it does not depend on which score is named first."""
    file = shared / "data/scores/test_ukbb_enrichment_choles"
    turned = evaluate(file, outcome=1, score=[3, 2], expected_share=0.96).enrichment.iloc[0]
    ours, theirs = partition.enrichment.iloc[1], reference["r2_beta_var"]
    assert (ours.lower, ours.upper) == pytest.approx((turned.lower, turned.upper))
    stretch = (theirs["upper_beta2_sq"] - theirs["lower_beta2_sq"]) / (ours.upper - ours.lower)
    assert stretch == pytest.approx((theirs["var1"] / theirs["var2"]) ** 0.5)


def test_published_numbers_need_no_data(reference):
    one, pair = reference["r2_var x1"], reference["r2_diff x1 vs x2"]
    assert r2_interval(one["rsq"], 1000) == pytest.approx(
        (one["var"] ** 0.5, one["lower_r2"], one["upper_r2"])
    )
    result = independent_difference(pair["rsq1"], pair["rsq2"], n_first=1000, n_second=1000)
    assert result.se**2 == pytest.approx(pair["var1"] + pair["var2"])


def test_wishart_agrees(thresholds):
    assert thresholds.scores["se_wishart"].tolist() == pytest.approx(
        thresholds.scores["se"].tolist(), rel=0.02
    )
