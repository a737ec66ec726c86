import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mmr2
from tests.support import frames, polygenic_trait, random_dosages

RNG = np.random.default_rng(0)
DOSAGES = random_dosages(RNG)
Y = np.exp(polygenic_trait(RNG, DOSAGES) / 2 + 2).round(1)
BY_HAND = {
    "log": np.log,
    "sqrt": np.sqrt,
    "rank": lambda y: stats.norm.ppf((stats.rankdata(y) - 0.375) / (len(y) + 0.25)),
}


def load(pheno, **options):
    return mmr2.load_study(**(frames(DOSAGES) | {"pheno": pheno}), **options)


def trial():
    rng = np.random.default_rng(1)
    ids = pd.Index([f"L{i}" for i in range(len(Y))] * 2)
    y = np.r_[Y, 2 * Y] * rng.lognormal(0, 0.2, len(ids))
    return pd.DataFrame({"y": y, "site": np.repeat(["a", "b"], len(Y)), "w": rng.uniform(1, 3, len(y))}, ids)


@pytest.mark.parametrize("kind", BY_HAND)
@pytest.mark.parametrize(
    "options",
    [{"factor": "site"}, {"factor": "site", "replicates": "records", "weights": "w"}, {"by": "site"}],
    ids=["means", "records", "by"],
)
def test_a_transform_equals_changing_the_file(kind, options):
    pheno = trial()
    levels = pheno["site"].to_numpy() if "by" in options else np.zeros(len(pheno))
    changed = pheno.assign(y=pheno["y"].groupby(levels).transform(BY_HAND[kind]).to_numpy())
    found = mmr2.analyze(load(pheno, transform=kind, **options), trait="y", inflation_markers=0)
    expected = mmr2.analyze(load(changed, **options), trait="y", inflation_markers=0)
    assert set(found.comparison.models["transform"]) == {kind}
    pd.testing.assert_frame_equal(
        found.comparison.models.assign(transform="none"), expected.comparison.models, atol=1e-5
    )
    pd.testing.assert_frame_equal(found.scans[0].table, expected.scans[0].table, atol=1e-3)
    assert any(f"Transformed by {kind}" in note for note in found.notes)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_box_cox_equals_scipy_in_any_unit(unit):
    expected, power = stats.boxcox(Y)
    data = mmr2.load_study(**frames(DOSAGES, y=Y * unit), transform="boxcox").trait_data("y")
    assert data.transform == f"boxcox (λ = {power:z.2f})"
    assert stats.zscore(data.y) == pytest.approx(stats.zscore(expected), abs=1e-5)


def test_box_cox_allows_for_covariates_and_weights():
    pheno = trial()
    y, root = pheno["y"].to_numpy(), np.sqrt(pheno["w"].to_numpy())
    x = pd.get_dummies(pheno["site"]).to_numpy(float) * root[:, None]

    def cost(power):
        rss = np.linalg.lstsq(x, stats.boxcox(y, power) * root)[1][0]
        return len(y) / 2 * np.log(rss) - (power - 1) * np.log(y).sum()

    data = load(pheno, factor="site", weights="w", transform="boxcox").trait_data("y")
    assert data.transform == f"boxcox (λ = {optimize.minimize_scalar(cost, bounds=(-2, 2)).x:z.2f})"


@pytest.mark.parametrize(("kind", "value"), [("log", 0), ("boxcox", -2), ("sqrt", -0.5)])
def test_values_that_a_transform_cannot_take_fail_that_trait_by_id(kind, value):
    study = mmr2.load_study(**frames(DOSAGES, good=Y, bad=np.r_[Y[:7], value, Y[8:]]), transform=kind)
    comparison = mmr2.compare(study)
    assert comparison.traits == ("good",)
    assert f"--transform {kind} needs" in comparison.failed["bad"] and "'L7'" in comparison.failed["bad"]


@pytest.mark.parametrize("kind", [*BY_HAND, "boxcox"])
def test_a_two_valued_trait_stays_two_valued_and_in_order(kind):
    y = 1.0 + (Y > 8)
    data = mmr2.load_study(**frames(DOSAGES, y=y), transform=kind).trait_data("y")
    assert data.binary and np.array_equal(data.y == data.y.max(), y == 2)


def test_the_report_names_the_transform_and_files_keep_the_name(tmp_path):
    analysis = mmr2.analyze(mmr2.load_study(**frames(DOSAGES, height=Y), transform="log"))
    mmr2.write_results(analysis, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "for height [log], in R²LR" in page and "transformed to natural logarithms" in page
    assert "Heritability by REML is" in page
    assert (tmp_path / "scan" / "height.P+K.tsv").exists()
    assert analysis.comparison.plot_venn("height").get_title("left") == "height [log]"
