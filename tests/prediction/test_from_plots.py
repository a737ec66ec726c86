import numpy as np
import pandas as pd

import mmr2
from tests.support import frames, polygenic_trait, random_dosages


def test_plots_predict_as_their_weighted_adjusted_means_do(tmp_path):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 70, 150)
    inputs = frames(dosages, y=polygenic_trait(rng, dosages, 0.9))
    lines = pd.concat([inputs["pheno"]["y"][:55], pd.Series({"check": 1.0})])
    plots = pd.concat(
        (lines.sample(frac=0.8, random_state=rng) + rng.normal()).to_frame("y").assign(site=site)
        for site in "abc"
    ).rename_axis("id")
    plots["y"] += rng.normal(size=len(plots))
    means = mmr2.trial(plots, environment="site").lines.set_index("id")[["blue", "weight"]]
    direct = mmr2.predict(mmr2.load_study(pheno=plots, geno=inputs["geno"], environment="site"))
    staged = mmr2.predict(mmr2.load_study(pheno=means, geno=inputs["geno"], weights="weight"))
    assert direct.predictions["id"].nunique() == 70
    columns = ["observed", "gebv", "pev", "predicted_out_of_fold"]
    np.testing.assert_allclose(direct.predictions[columns], staged.predictions[columns], atol=1e-6)
    mmr2.write_results(direct, tmp_path)
    assert "Each mean was weighted" in (tmp_path / "report.html").read_text()
