import numpy as np
import pandas as pd
import pytest

from tests.support import frames, polygenic_trait, random_dosages


@pytest.fixture
def panel():
    """80 lines in three groups, the last 12 of them without a record."""
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, 80, 150)
    y = 10 + polygenic_trait(rng, dosages, 0.7)
    y[68:] = np.nan
    return frames(dosages, y=y)


@pytest.fixture
def groups(panel):
    return pd.DataFrame({"group": [f"g{i % 3}" for i in range(80)]}, panel["pheno"].index)


@pytest.fixture
def pedigree():
    """The panel's lines from the 20th on descend from the earlier ones, and those from six ancestors."""
    rng = np.random.default_rng(4)
    rows = [(f"L{i}", f"A{i % 3}", f"A{3 + i % 3}") for i in range(20)]
    rows += [(f"L{i}", f"L{rng.integers(10)}", f"L{rng.integers(10, 20)}") for i in range(20, 80)]
    return pd.DataFrame(rows, columns=["id", "sire", "dam"])
