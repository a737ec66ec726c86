import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import frames, polygenic_trait, random_dosages


@pytest.mark.parametrize("markers", [200, 5000])
def test_individuals_with_too_few_calls_are_left_out_and_named(markers):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 80, markers)
    y = polygenic_trait(rng, dosages)
    dosages[:25] = np.nan  # enough to put every marker over --max-missing
    dosages[25, : markers * 52 // 100] = dosages[26, : markers * 48 // 100] = np.nan
    inputs = frames(dosages, y=y)
    study, clean = mmr2.load_study(**inputs), mmr2.load_study(**inputs | {"geno": inputs["geno"][26:]})
    assert list(study.samples.query("not included")["reason"]) == ["too many missing calls"] * 26
    assert study.notes[0].is_warning
    assert "26 individuals with over 50% of calls missing: 'L0', 'L1'" in study.notes[0]
    pd.testing.assert_frame_equal(mmr2.scan(study).table, mmr2.scan(clean).table)
    assert len(mmr2.load_study(**inputs, max_missing_individual=0.6).individuals) == 55
    assert len(mmr2.load_study(**inputs, max_missing_individual=1).individuals) == 80


def test_failed_markers_are_not_held_against_the_individuals():
    dosages = random_dosages(np.random.default_rng(0), 40, 100)
    dosages[2:, :70] = np.nan
    assert len(mmr2.load_study(**frames(dosages, y=np.arange(40.0))).individuals) == 40
