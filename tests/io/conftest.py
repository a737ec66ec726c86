import numpy as np
import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file exactly as given, and return its path."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def calls():
    """Dosages of 40 markers in 11 individuals, each marker with all three classes and a missing call."""
    rng = np.random.default_rng(0)
    values = rng.integers(0, 3, (40, 11)).astype(np.float32)
    values[:, :4] = [0, 1, 2, np.nan]
    return rng.permuted(values, axis=1)
