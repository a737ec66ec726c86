import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import centred_kinship, frames, polygenic_trait


@pytest.mark.parametrize("ploidy", [2, 4])
def test_effects_of_a_lead_are_those_of_a_full_fit(ploidy):
    rng = np.random.default_rng(2)
    dosages = rng.binomial(ploidy, 0.5, (150, 80)).astype(float)
    copies, background = dosages[:, 9], polygenic_trait(rng, 2 * dosages / ploidy)
    balance = 4 * copies * (ploidy - copies) / ploidy**2
    y = background / background.std() + 4 * copies / ploidy + 2 * balance
    inputs, kinship = frames(dosages, y=y), centred_kinship(2 * dosages / ploidy)
    ids = inputs["geno"].index
    study = mmr2.load_study(**inputs, kinship=pd.DataFrame(kinship, ids, ids), ploidy=ploidy)
    found = mmr2.analyze(study, model="K").explanation.gene_action.iloc[0]
    fit = mmr2.fit(y, np.column_stack([np.ones(150), copies, balance]), kinship)
    assert found["marker"] == inputs["geno"].columns[9]
    assert found["heterozygotes"] == (balance > 0).sum()
    assert list(found[["additive", "dominance"]]) == pytest.approx(fit.beta[1:], rel=1e-3)
    assert list(found[["additive_se", "dominance_se"]]) == pytest.approx(fit.se[1:], rel=1e-3)
    assert found["degree"] == pytest.approx(1, abs=0.4)
    assert found["p_dominance"] < 1e-3


def test_inbred_lines_have_no_dominance():
    rng = np.random.default_rng(2)
    dosages = 2.0 * rng.binomial(1, 0.5, (100, 80))
    found = mmr2.analyze(mmr2.load_study(**frames(dosages, y=rng.normal(size=100) + dosages[:, 3])))
    assert len(found.explanation.loci) and found.explanation.gene_action is None
