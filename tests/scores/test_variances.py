"""Theoretical variances against those of simulated samples."""

import numpy as np
import pandas as pd
import pytest

from mmr2.scores import evaluate
from mmr2.scores.delta import Correlations

NAMES = ["y", "A", "B", "C", "age"]
CORRELATIONS = np.array(
    [
        [1, 0.3, 0.25, 0.2, 0.4],
        [0.3, 1, 0.4, 0.3, 0.2],
        [0.25, 0.4, 1, 0.5, 0.1],
        [0.2, 0.3, 0.5, 1, 0],
        [0.4, 0.2, 0.1, 0, 1],
    ]
)
ROOT = np.linalg.cholesky(CORRELATIONS)
N, REPLICATES = 3000, 20_000


def exact_sample(rng, n=N):
    """Data whose sample correlations are exactly CORRELATIONS."""
    noise = rng.normal(size=(n, 5))
    return pd.DataFrame(np.linalg.qr(noise - noise.mean(axis=0))[0] @ ROOT.T, columns=NAMES)


def fit(covariances, columns):
    """R² and standardised β² of each replicate, by plain algebra."""
    places = [NAMES.index(name) for name in columns]
    inner, outer = covariances[:, places][:, :, places], covariances[:, 0, places]
    slopes = np.linalg.solve(inner, outer[..., None])[..., 0]
    total = covariances[:, 0, 0]
    return (slopes * outer).sum(axis=1) / total, slopes**2 * np.einsum("rii->ri", inner) / total[:, None]


@pytest.fixture(scope="module")
def simulated():
    from scipy.stats import wishart

    return wishart(N - 1, CORRELATIONS).rvs(REPLICATES, random_state=np.random.default_rng(0))


@pytest.mark.parametrize("covariates", [[], ["age"]])
def test_variances_of_r2_and_of_every_kind_of_difference(simulated, covariates):
    names = ["A", "C", "A+B", "B+C", "A+B+C"]
    result = evaluate(exact_sample(np.random.default_rng(1)), outcome="y", score=names, covariates=covariates)
    null = fit(simulated, covariates)[0] if covariates else 0
    r2 = {name: fit(simulated, covariates + name.split("+"))[0] - null for name in names}
    for row in result.scores.itertuples():
        assert row.se**2 == pytest.approx(r2[row.score].var(), rel=0.1)
        assert (row.lower, row.upper) == pytest.approx(
            np.quantile(r2[row.score], [0.025, 0.975]), abs=row.se / 4
        )
    assert set(result.differences["comparison"]) == {"dependent", "nested"}
    for row in result.differences.itertuples():
        assert row.se**2 == pytest.approx((r2[row.first] - r2[row.second]).var(), rel=0.1), row


def test_variances_of_beta2_and_its_share(simulated):
    result = evaluate(
        exact_sample(np.random.default_rng(1)), outcome="y", score=["A", "B"], expected_share=0.3
    )
    r2, beta2 = fit(simulated, ["A", "B"])
    np.testing.assert_allclose(result.enrichment["se"] ** 2, beta2.var(axis=0), rtol=0.1)
    np.testing.assert_allclose(
        result.enrichment["se_share"] ** 2, (beta2 / r2[:, None]).var(axis=0), rtol=0.1
    )
    assert result.beta2_differences["se"][0] ** 2 == pytest.approx((beta2[:, 0] - beta2[:, 1]).var(), rel=0.1)


def test_variance_of_a_difference_between_independent_groups(simulated):
    rng = np.random.default_rng(1)
    both = pd.concat([exact_sample(rng).assign(sex=sex) for sex in "fm"], ignore_index=True)
    row = evaluate(both, outcome="y", score="A", by="sex").group_differences.iloc[0]
    r2 = fit(simulated, ["A"])[0]
    assert (row["first"], row["second"]) == ("f", "m")
    assert row.se**2 == pytest.approx((r2 - np.roll(r2, 1)).var(), rel=0.1)


def test_variance_on_the_liability_scale(case_control):
    from mmr2.liability import Liability

    rng, model = np.random.default_rng(2), Liability(0.05)
    samples = [case_control(rng, 0.05, 0.05, 0.5, 2000) for _ in range(2500)]
    estimates = np.array([model.to_liability(np.corrcoef(*sample)[0, 1] ** 2, 0.5) for sample in samples])
    y, g = samples[np.abs(estimates - 0.05).argmin()]
    row = evaluate({"y": y, "g": g}, outcome="y", prevalence=0.05).scores.iloc[0]
    assert row.se_liability**2 == pytest.approx(estimates.var(), rel=0.1)


def test_the_bootstrap_agrees_with_theory_where_that_holds():
    data = exact_sample(np.random.default_rng(3), 1500)
    options = {"outcome": "y", "score": ["A", "B", "A+B"], "expected_share": 0.3}
    theory, resampled = evaluate(data, **options), evaluate(data, bootstrap=600, **options)
    for table in ("scores", "differences", "enrichment", "beta2_differences"):
        np.testing.assert_allclose(getattr(resampled, table)["se"], getattr(theory, table)["se"], rtol=0.15)
    pd.testing.assert_frame_equal(resampled.scores, evaluate(data, bootstrap=600, **options).scores)


def test_gradients_equal_finite_differences():
    rng = np.random.default_rng(4)
    data, direction = exact_sample(rng, 50).to_numpy() * 7, rng.normal(size=(5, 5))
    direction += direction.T

    def statistic(correlations):
        beta = correlations.beta((1, 2, 4), 2)
        return beta * beta / (correlations.r2((1, 2, 4)) - correlations.r2((4,), 3))

    def moved(step):
        root = np.linalg.cholesky(CORRELATIONS + step * direction)
        return statistic(Correlations(data @ np.linalg.inv(ROOT.T) @ root.T)).value

    slope = np.sum(statistic(Correlations(data)).gradient * direction)
    assert slope == pytest.approx((moved(1e-6) - moved(-1e-6)) / 2e-6, rel=1e-5)
