import numpy as np
import pytest
from matplotlib.figure import Figure

import mmr2
from mmr2.plots.tuning import plot_cross_validation, plot_pc_choice
from tests.report.support import page_of
from tests.support import frames, random_dosages


@pytest.fixture(scope="module")
def panel():
    """Three groups that differ in the trait, which takes two components to describe."""
    rng = np.random.default_rng(0)
    return frames(random_dosages(rng, n=45, m=200), y=5 * (np.arange(45) % 3 == 1) + rng.normal(size=45))


@pytest.fixture(scope="module")
def analysis(panel):
    return mmr2.analyze(mmr2.load_study(**panel, pcs="auto", groups="auto"))


@pytest.mark.parametrize("statistic", ["bic", "r2_lr"])
def test_draws_each_model_and_rings_the_choice(analysis, statistic):
    table = analysis.comparison.pc_choice
    *curves, ring = plot_pc_choice(
        analysis.comparison, "y", statistic=statistic, ax=Figure().subplots()
    ).lines
    points = table[["pcs", statistic]]
    np.testing.assert_array_equal(np.vstack([curve.get_xydata() for curve in curves]), points)
    np.testing.assert_array_equal(ring.get_xydata(), points[table["chosen"]])


def test_rings_the_number_of_groups(analysis):
    curve, ring = plot_cross_validation(analysis.study.ancestry, ax=Figure().subplots()).lines
    assert ring.get_xydata().tolist() == [[3, curve.get_ydata().min()]]


@pytest.mark.usefixtures("blank_figures")
def test_the_report_tells_only_of_what_was_chosen(panel, analysis, tmp_path):
    page = page_of(analysis, tmp_path / "auto")
    assert "By BIC, P holds 2 principal components" in page and "Q has 3 groups" in page
    fixed = mmr2.analyze(mmr2.load_study(**panel, groups=2))
    page = page_of(fixed, tmp_path / "fixed")
    assert "By BIC, P holds" not in page and "Of the numbers tried" not in page
    with pytest.raises(mmr2.InputError, match='pcs="auto"'):
        plot_pc_choice(fixed.comparison, "y")
