import numpy as np
import pandas as pd
import pytest

from mmr2.io.genotypes import dosages
from mmr2.io.genotypes.calls import long_form, pairs, store
from mmr2.io.text import files


@pytest.fixture
def panel():
    """Dosages of 30 markers (rows) in 24 lines, under random mating, each with every class and a gap."""
    rng = np.random.default_rng(3)
    values = rng.binomial(2, rng.uniform(0.15, 0.85, (30, 1)), (30, 24)).astype(float)
    values[:, :4] = [0, 1, 2, np.nan]
    names, ids = [f"snp{i:02}x" for i in range(30)], [f"L{j:03}" for j in range(24)]
    return pd.DataFrame(rng.permuted(values, axis=1), names, ids)


@pytest.fixture(params=["whole", "in small chunks"])
def chunking(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(files, "CHUNK_BYTES", 400)
        monkeypatch.setattr(dosages, "MEMORY_BYTES", 50)
        monkeypatch.setattr(store, "_DECODED_CELLS", 100)
        monkeypatch.setattr(pairs, "_SAMPLED_CELLS", 200)
        monkeypatch.setattr(long_form, "_STEP", 100)


@pytest.fixture
def spell():
    """Write dosages with the words for 0, 1, 2 and missing."""
    return lambda frame, words: frame.map(lambda x: words.split()[3 if np.isnan(x) else int(x)])


@pytest.fixture
def same():
    def same(genotypes, expected, *, names=True):
        assert list(genotypes.samples) == list(expected.columns)
        assert not names or genotypes.markers["marker"].tolist() == list(expected.index)
        np.testing.assert_allclose(np.concatenate(list(genotypes.blocks(7))), expected, atol=1e-6)

    return same
