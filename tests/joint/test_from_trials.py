import numpy as np
import pandas as pd

import mmr2
from tests.support import frames, polygenic_trait, random_dosages


def test_a_trial_folder_fits_as_its_plots_do(tmp_path):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 70, 150)
    inputs = frames(dosages, a=polygenic_trait(rng, dosages, 0.8), b=polygenic_trait(rng, dosages, 0.8))
    plots = pd.concat((inputs["pheno"] + rng.normal(size=(70, 2))).assign(site=site) for site in "xyz")
    plots.iloc[:20, 0] = np.nan
    mmr2.write_results(mmr2.trial(plots, environment="site"), tmp_path, report=False)
    direct, staged = (
        mmr2.compare(mmr2.load_study(geno=inputs["geno"], **given), joint=True).correlations
        for given in ({"pheno": plots, "environment": "site"}, {"pheno": tmp_path})
    )
    pd.testing.assert_frame_equal(direct, staged, atol=1e-4)
