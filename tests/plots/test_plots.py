from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mmr2
from mmr2 import plots
from tests.support import frames, random_dosages

PLOTS = {
    "plot_ancestry": lambda a: [a.study.q.head(12).add_prefix(r"_$\x$").add_prefix(r"$\x$", axis=0)],
    "plot_distribution": lambda a: [pd.Series([1.0, 2, 2, np.nan], name=a.traits[0])],
    "plot_genotypes": lambda a: [a.explanation, a.traits[0], a.scans[0].table["marker"][0]],
    "plot_intervals": lambda a: [a.comparison, a.traits[0]],
    "plot_kinship": lambda a: [a.study.kinship.iloc[:12, :12].add_prefix(r"$\x$", axis=0)],
    "plot_ld_decay": lambda a: [a.regions.ld_decay],
    "plot_region": lambda a: [a, a.traits[0], a.scans[0].table["marker"][0]],
    "plot_manhattan": lambda a: a.scans,
    "plot_model_qq": lambda a: [a.comparison.choice, a.traits[0]],
    "plot_overview": lambda a: [a.comparison],
    "plot_pca": lambda a: [a.study.p.add_prefix(r"$\x$")],
    "plot_qq": lambda a: a.scans,
    "plot_r2": lambda a: a.scans,
    "plot_statistics": lambda a: [a.comparison, a.traits[0]],
    "plot_venn": lambda a: [a.comparison, a.traits[0]],
    "plot_cross_validation": lambda a: [mmr2.estimate_ancestry(GENOTYPES, groups="auto")],
    "plot_pc_choice": lambda a: [
        mmr2.compare(tiny_study(a.traits[0], GENOTYPES["m0"], pcs="auto")),
        a.traits[0],
    ],
    **dict.fromkeys(["plot_kinship_venn", "plot_partition"], lambda a: [kinships(a.traits[0]), a.traits[0]]),
    **dict.fromkeys(["plot_ability", "plot_predictions"], lambda a: [mmr2.predict(a.study), a.traits[0]]),
    "plot_scree": lambda a: [mmr2.principal_components(GENOTYPES)],
    "plot_scores": lambda a: [evaluation().scores],
    "plot_differences": lambda a: [evaluation().differences],
    "plot_against_best": lambda a: [evaluation().against_best],
    "plot_beta2": lambda a: [evaluation().enrichment],
    "plot_enrichment": lambda a: [evaluation().enrichment],
    **dict.fromkeys(["plot_heritability", "plot_similarity"], lambda a: [heritability(a.traits[0])]),
    **dict.fromkeys(
        ["plot_roc", "plot_cases_in_top", "plot_risk_density", "plot_risk_percentiles"],
        lambda a: [mmr2.scores.RiskModel(prevalence=0.1, r2=0.2)],
    ),
}
GENOTYPES = frames(random_dosages(np.random.default_rng(0), 40, 200))["geno"]


def tiny_study(name, values, **options):
    return mmr2.load_study(pheno=values.to_frame(name), geno=GENOTYPES, **options)


def kinships(name):
    given = {r"$\x$": mmr2.estimate_kinship(GENOTYPES.iloc[:, :30]).kinship}
    study = tiny_study(name, GENOTYPES["m0"] + GENOTYPES["m99"], kinship=given, kinship_term="additive")
    return mmr2.compare(study, partition={"m0": r"$\frac$", "m99": "b"})


def heritability(name):
    study = tiny_study(name, (GENOTYPES["m0"] > 0) * 1.0)
    return mmr2.heritability.estimate_heritability(study, prevalence=0.1)


def evaluation():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1))
    return mmr2.scores.evaluate(
        table.set_axis([r"$\x$", r"_$\frac$", "y"], axis=1), outcome="y", expected_share=0.3
    )


def points(ax):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == "o"])


@pytest.mark.parametrize("name", plots.__all__)
def test_each_plot_returns_its_axes_and_keeps_text_plain(analysis, ax, name):
    settings = dict(matplotlib.rcParams.copy())
    assert getattr(plots, name)(*PLOTS[name](analysis), ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert dict(matplotlib.rcParams.copy()) == settings


def test_a_shortcut_makes_its_own_figure(analysis):
    from matplotlib import pyplot

    figure = analysis.scans[0].plot_qq().figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_manhattan_draws_the_scans_own_thresholds(analysis, ax):
    scan = analysis.scans[0]
    limits = replace(scan.thresholds, bonferroni=1e-40, fdr=1e-2, permutation=1e-3)
    plots.plot_manhattan(replace(scan, thresholds=limits), ax=ax)
    assert [line.get_ydata()[0] for line in ax.lines[-3:]] == pytest.approx([40, 2, 3])
    assert ax.get_ylim()[1] > 40
    assert points(ax)[:, 1].max() == pytest.approx(-np.log10(scan.table["p_value"].min()))


def test_qq_points_match_scipy(analysis, ax):
    p_values = analysis.scans[0].table["p_value"].dropna()
    expected, observed = (10 ** -points(plots.plot_qq(analysis.scans[0], ax=ax))).T
    assert expected == pytest.approx(stats.ecdf(p_values).cdf.evaluate(observed * (1 + 1e-9)), abs=0.01)


@pytest.mark.parametrize("plot", [plots.plot_manhattan, plots.plot_qq, plots.plot_r2])
def test_a_scan_with_no_testable_marker_still_draws(analysis, ax, plot):
    scan = analysis.scans[0]
    plot(replace(scan, table=scan.table.assign(p_value=np.nan, r2_lr=np.nan)), ax=ax)
    ax.figure.draw_without_rendering()
    assert len(points(ax)) == 0


def test_statistics_are_those_of_the_table(analysis, ax):
    plots.plot_statistics(analysis.comparison, analysis.traits[0], ax=ax)
    assert [line.get_ydata()[0] for line in ax.lines] == list(analysis.comparison.models["r2_lr"])


def test_kinship_puts_relatives_together(ax):
    family = np.random.default_rng(0).permutation(np.repeat(np.arange(3), 10))
    plots.plot_kinship(pd.DataFrame(family[:, None] == family), ax=ax)
    np.testing.assert_array_equal(ax.images[0].get_array(), np.kron(np.eye(3), np.ones((10, 10))))
