import numpy as np
import pandas as pd
import pytest
from scipy import stats


@pytest.fixture
def cohort():
    """400 individuals with three correlated scores, covariates, a trait and a disease."""
    rng = np.random.default_rng(1)
    common, age = rng.normal(size=(2, 400))
    frame = pd.DataFrame({name: common + rng.normal(size=400) for name in "ABC"})
    frame["y"] = 0.4 * frame["A"] + 0.1 * frame["B"] + 0.5 * age + rng.normal(size=400)
    frame = frame.assign(age=age + 0.2 * common, site=rng.choice(["n", "s", "w"], 400))
    frame["ill"] = (frame["y"] + rng.normal(size=400) > 0.5).astype(int)
    return frame.set_axis(pd.Index([f"P{i}" for i in range(400)], name="id"))


@pytest.fixture(scope="session")
def case_control():
    """Draws a 0/1 outcome and the true genetic values, with a fixed share of cases."""

    def draw(rng, h2, prevalence, case_fraction, n=10_000):
        y = (np.arange(n) < round(n * case_fraction)).astype(float)
        above = np.where(y == 1, rng.uniform(0, prevalence, n), rng.uniform(prevalence, 1, n))
        return y, h2 * stats.norm.isf(above) + np.sqrt(h2 * (1 - h2)) * rng.normal(size=n)

    return draw
