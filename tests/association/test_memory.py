"""Refits must free their eigenvectors at once: the command runs the garbage collector rarely."""

import gc

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.lmm.spectrum import Spectrum
from tests.support import frames, polygenic_trait, random_dosages


def live_eigenvectors():
    return sum(type(each) is Spectrum and each.vectors is not None for each in gc.get_objects())


@pytest.mark.parametrize(
    ("inputs", "options"),
    [({"replicates": "records"}, {"bootstrap": 40}), ({}, {"missing": "drop"})],
    ids=["unbalanced records", "missing calls dropped"],
)
def test_no_eigenvectors_wait_for_the_collector(inputs, options):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 40, 30)
    y = polygenic_trait(rng, dosages)
    dosages[rng.random(dosages.shape) < 0.03] = np.nan
    data = frames(dosages, y=y)
    data["pheno"] = pd.concat([data["pheno"], data["pheno"][:25] + rng.normal(size=(25, 1))])
    gc.collect()
    gc.disable()
    try:
        before = live_eigenvectors()
        mmr2.analyze(mmr2.load_study(**data, **inputs), **options)
        assert live_eigenvectors() == before
    finally:
        gc.enable()
