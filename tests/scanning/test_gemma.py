import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import polygenic_trait, random_dosages, run_peer, write_plink


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("gemma"), np.random.default_rng(0)
    dosages = random_dosages(rng, 200, 1500)
    trait = polygenic_trait(rng, dosages) + 0.6 * dosages[:, 3]
    dosages[rng.random(dosages.shape) < 0.01] = np.nan
    write_plink(folder / "panel", dosages, trait)
    gemma = ["gemma", "-bfile", "panel", "-outdir", ".", "-o", "panel"]
    run_peer(folder, *gemma, "-gk", "1")
    # GEMMA stops at λ = 1e5 and mmr2 at λs = 1e5; with s = 1 they search the same range.
    kinship = np.loadtxt(folder / "panel.cXX.txt")
    np.savetxt(folder / "scaled.txt", kinship * 199 / np.trace(kinship), delimiter="\t")
    run_peer(folder, *gemma, "-lmm", "4", "-k", "scaled.txt")
    return folder


@pytest.mark.parametrize(
    ("method", "ours", "theirs"), [("ml", "p_lrt", "p_lrt"), ("reml", "p_value", "p_wald")]
)
def test_p_values_equal_gemmas(folder, method, ours, theirs):
    study = mmr2.load_study(geno=folder / "panel.bed", maf=0.01, kinship_as_given=True)
    found = mmr2.scan(study, model="K", method=method).table
    expected = pd.read_csv(folder / "panel.assoc.txt", sep="\t")
    assert found["marker"].tolist() == expected["rs"].tolist()
    np.testing.assert_allclose(np.log10(found[ours]), np.log10(expected[theirs]), atol=1e-3, rtol=0)
    if method == "reml":
        for name in ("beta", "se"):
            assert ((found[name] - expected[name]).abs() / expected["se"]).max() < 1e-3
