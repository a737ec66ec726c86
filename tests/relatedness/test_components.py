import numpy as np
import pytest

from mmr2.relatedness.components import leading_components


@pytest.mark.parametrize("markers", [3, 1000])
def test_lanczos_gives_the_components_of_the_singular_value_decomposition(markers):
    rng = np.random.default_rng(0)
    calls = rng.normal(size=(markers, 800)) + 0.3 * rng.normal(size=(markers, 3))[:, np.arange(800) % 3]
    vectors, shares = leading_components(calls.T @ calls, 5, distinct=True)
    _, roots, expected = np.linalg.svd(calls, full_matrices=False)
    np.testing.assert_allclose(shares, roots[:5] ** 2 / np.sum(roots**2), rtol=1e-10)
    np.testing.assert_allclose(np.abs(vectors), np.abs(expected[:5].T), atol=1e-9)
