import numpy as np
import pytest
from scipy import stats

from mmr2 import InputError
from mmr2.heritability import correct_published
from tests.support import dense_maximum

# Golan and Rosset (2013), supplement, Table 1, in percent: K, P, the published estimate with its lower
# limit, and the corrected estimate with both limits.
TABLE_1 = {
    "CD": (0.1, 39.2, 22, 16.1, 28.5, 17.7, 44),
    "BD": (0.5, 36.9, 38, 30.2, 58, 38.6, 86.7),
    "T1D": (0.5, 40.4, 13, 5.2, 12.3, 4.4, 22.5),
    "SCH": (1, 42.7, 23, 21, 24.4, 21.7, 27.2),
    "ED": (8, 31.1, 26, 18.2, 25.1, 17, 33.9),
    "AD": (2, 46.1, 24, 18.1, 24.4, 17.3, 32.4),
    "MS": (0.1, 45.1, 30, 24.1, 52.6, 34, 83.5),
    "PAR": (1, 10.4, 27, 22.7, 25.3, 20.8, 30),
}


@pytest.mark.parametrize("disease", TABLE_1)
def test_corrections_equal_the_supplements_table(disease):
    k, p, h2, lower, *corrected = np.array(TABLE_1[disease]) / 100
    # Each printed interval is that of a standard error with one decimal.
    se = round((h2 - lower) / 1.96, 3)
    row = correct_published(h2, se=se, prevalence=k, case_fraction=p).estimates().loc["lmm_corrected"]
    np.testing.assert_allclose(row[["h2", "lower", "upper"]].astype(float), corrected, atol=0.001)
    assert row["flag"] == ""


def corrected(h2, se=None):
    return correct_published(h2, se=se, prevalence=0.001, case_fraction=0.5).estimates().loc["lmm_corrected"]


def test_corrected_standard_error_follows_the_slope():
    slope = (corrected(0.2001)["h2"] - corrected(0.1999)["h2"]) / 0.0002
    assert corrected(0.2, 0.02)["se"] == pytest.approx(0.02 * slope, rel=1e-5)


def test_corrections_out_of_range_are_flagged_and_not_clipped():
    assert corrected(0.45)["h2"] > 1
    assert corrected(0.45)["flag"] == "above_one"
    assert corrected(0.3, 0.15)["flag"] == "open_interval"
    assert np.isnan(corrected(0.7)["h2"])
    assert corrected(0.7)["flag"] == "no_solution"


def test_a_percentage_is_refused():
    with pytest.raises(InputError, match=r"For 22%, give 0\.22"):
        corrected(22)


def test_estimate_and_error_equal_dense_reml(small, grm, estimate):
    y, g, n = small.pheno["status"].to_numpy(float), grm.to_numpy(), len(grm)
    x = np.column_stack([np.ones(n), small.covariates["sex"]])
    ratio, _ = dense_maximum(y, x, g, restricted=True)
    inverse, scale = np.linalg.inv(np.eye(n) + ratio * g), np.trace(g) / (n - 1)
    p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    information = [[np.trace(p @ a @ p @ b) / 2 for a in (g, np.eye(n))] for b in (g, np.eye(n))]
    gradient = scale * np.array([1, -ratio]) / (1 + ratio * scale) ** 2
    lee = (0.05 * 0.95 / stats.norm.pdf(stats.norm.isf(0.05))) ** 2 / (0.4 * 0.6)

    row = estimate({"covariates": small.covariates}, prevalence=0.05).estimates().loc["lmm"]
    assert row["flag"] == ""
    assert row["h2"] == pytest.approx(lee * ratio * scale / (1 + ratio * scale), rel=1e-4)
    assert row["se"] == pytest.approx(
        lee * np.sqrt(gradient @ np.linalg.solve(information, gradient)), rel=1e-4
    )
