import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import frames, polygenic_trait, random_dosages


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 50, 90)
    found = frames(dosages, y=polygenic_trait(rng, dosages, 0.9))
    plots = pd.concat(
        found["pheno"].assign(year=year, rep=rep) for year in (2020, 2021, 2023) for rep in "ab"
    )
    return found | {"pheno": plots.assign(y=plots["y"] + rng.normal(size=300), z=rng.normal(size=300))}


def test_the_environment_of_a_trial_is_tested_as_a_factor(inputs):
    as_factor = mmr2.scan(mmr2.load_study(**inputs, factor="year"), trait="y", interaction="year")
    for loaded, asked in [({"interaction": "year"}, {}), ({}, {"interaction": "year"})]:
        found = mmr2.analyze(mmr2.load_study(**inputs, environment="year", **loaded), trait="y", **asked)
        pd.testing.assert_frame_equal(found.scans[0].table, as_factor.table)
        assert set(found.comparison.models["n"]) == {50}


@pytest.mark.parametrize(
    ("loaded", "asked", "message"),
    [
        ({"random": "year:rep"}, {}, "Give 'year:rep' with --factor"),
        ({"environment": "rep"}, {}, "Give 'rep' with --factor"),
        ({"random": "year"}, {}, "both --interaction and --random"),
        ({}, {"joint": True}, "--joint cannot go with --interaction"),
    ],
)
def test_other_designs_are_refused_by_name(inputs, loaded, asked, message):
    with pytest.raises(mmr2.InputError, match=message):
        mmr2.analyze(mmr2.load_study(**inputs, **loaded, interaction="year"), **asked)
