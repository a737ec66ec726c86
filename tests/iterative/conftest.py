import numpy as np
import pytest

from tests.support import polygenic_trait, random_dosages


@pytest.fixture(scope="session")
def panel():
    """Dosages with gaps, and a trait with two large effects."""
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, 200, 360)
    y = polygenic_trait(rng, dosages) + 1.1 * dosages[:, 7] - 0.9 * dosages[:, 300]
    dosages[rng.random(dosages.shape) < 0.01] = np.nan
    return dosages, y
