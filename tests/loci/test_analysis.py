import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import mmr2
from mmr2.loci import solver as explaining
from mmr2.loci.clumping import centred_hits, clump, in_ld
from tests.support import dense_maximum, frames, polygenic_trait, random_dosages

N = 150
CAUSAL = ["m10", "m150"]


@pytest.fixture(scope="module")
def inputs():
    """m10 and m150 are causal; m11 and m12 are near copies of m10."""
    rng = np.random.default_rng(2)
    dosages = random_dosages(rng, N, 300)
    dosages[:, [10, 150]] = rng.binomial(2, 0.5, (N, 2))
    for copy in (11, 12):
        dosages[:, copy] = np.where(rng.random(N) < 0.1, dosages[:, copy], dosages[:, 10])
    y = 1.6 * dosages[:, 10] - 1.3 * dosages[:, 150] + polygenic_trait(rng, dosages)
    dosages[:, 299] = 0
    dosages[:5, 20] = np.nan
    return frames(dosages, y=y, noise=rng.normal(size=N))


@pytest.fixture(scope="module")
def study(inputs):
    return mmr2.load_study(**inputs)


@pytest.fixture(scope="module")
def analysis(study):
    return mmr2.analyze(study, model="K", forward=5)


def test_linked_hits_make_one_locus(analysis):
    loci = analysis.explanation.loci.set_index("marker")
    assert list(loci.index) == CAUSAL
    assert list(loci.loc["m10", ["start", "end", "hits"]]) == [11, 13, 3]
    assert sorted(",".join(loci["members"]).split(",")) == sorted(analysis.scans[0].hits["marker"])


def test_clumping_respects_chromosome_distance_and_threshold():
    first, second = np.array([1.0, -1, 1, -1]), np.array([1.0, 1, -1, -1])
    centred = np.array([first, -first, first, first + second, second])
    places = {"chrom": list("11211"), "pos": pd.array([0, 5000, 0, 10, None], "Int64")}
    hits = pd.DataFrame({"marker": list("abcde"), "p_value": 0.0} | places)
    assert list(clump(hits, centred, r2=0.5, reach=None)["members"]) == ["a,b,d", "c", "e"]
    assert list(clump(hits, centred, r2=1, reach=None)["members"]) == ["a,b", "c", "d", "e"]
    assert list(clump(hits, centred, r2=0, reach=4900)["members"]) == ["a,d,e", "b", "c"]


def test_leads_equal_the_scan_under_every_model(study, analysis):
    table = analysis.explanation.marker_r2.query("source == 'leads'")
    assert list(table["model"].unique()) == ["none", "K", "P", "P+K"]
    columns = ["beta", "se", "p_value", "r2_lr_gain", "r2_lr_partial"]
    for model, rows in table.groupby("model"):
        scanned = mmr2.scan(study, trait="y", model=model).table.set_index("marker").loc[CAUSAL]
        np.testing.assert_allclose(rows[columns], scanned[columns], rtol=1e-3)


def test_uncorrected_values_equal_least_squares(study, inputs):
    names = ["m10", "m11", "m20"]
    found = mmr2.explain(study, names, trait="y")
    x, y = sm.add_constant(inputs["geno"][names].fillna(inputs["geno"].mean())), inputs["pheno"]["y"]
    full = sm.OLS(y, x).fit()
    joint, each = (table.query("model == 'none'") for table in (found.joint_r2, found.marker_r2))
    np.testing.assert_allclose(joint[["r2_lr", "p_value"]], [[full.rsquared, full.f_pvalue]], rtol=1e-6)
    np.testing.assert_allclose(each["conditional_p_value"], full.pvalues[names], rtol=1e-6)
    gains = [full.rsquared - sm.OLS(y, x.drop(columns=name)).fit().rsquared for name in names]
    np.testing.assert_allclose(each["conditional_r2_lr_gain"], gains, rtol=1e-6)


def test_joint_r2_under_k_equals_a_dense_fit(inputs):
    study = mmr2.load_study(
        **inputs,
        kinship=pd.DataFrame(
            np.eye(N) + np.equal.outer(*[np.arange(N) % 3] * 2), *[inputs["pheno"].index] * 2
        ),
    )
    y, x = inputs["pheno"]["y"].to_numpy(), sm.add_constant(inputs["geno"][CAUSAL].to_numpy())
    gain = dense_maximum(y, x, study.kinship.to_numpy())[1] - sm.OLS(y, np.ones(N)).fit().llf
    joint = mmr2.explain(study, CAUSAL, trait="y").joint_r2.set_index("model")
    assert joint.loc["K", "r2_lr"] == pytest.approx(1 - math.exp(-2 * gain / N), abs=1e-6)


def test_forward_selection_finds_the_causal_markers_and_stops(study, analysis):
    steps = analysis.explanation.forward.query("trait == 'y'")
    assert list(steps["marker"][1:3]) == CAUSAL
    assert list(steps["selected"]) == [True, True, True, False]
    penalties = [2 * math.log(math.comb(len(analysis.scans[0].table), k)) for k in range(4)]
    by_ml = mmr2.analyze(study, trait="y", model="K", forward=5, method="ml").explanation.forward
    assert list(by_ml["ebic"] - by_ml["bic"]) == pytest.approx(penalties)
    credit = stats.chi2.isf(steps["p_value"][1:], 1)
    assert list(np.diff(steps["ebic"])) == pytest.approx(
        np.diff(penalties) + math.log(len(study.individuals)) - credit
    )
    conditioned = mmr2.scan(study, trait="y", model="K", condition=CAUSAL).table
    best = conditioned.loc[conditioned["p_value"].idxmin()]
    assert list(steps.iloc[3][["marker", "p_value", "r2_lr"]]) == [
        best["marker"],
        pytest.approx(best["p_value"], rel=1e-3),
        pytest.approx(best["r2_lr"], abs=1e-5),
    ]
    assert list(analysis.explanation.forward.query("trait == 'noise'")["selected"]) == [True, False]


def test_conditioned_markers_stay_in_every_model(study):
    analysis = mmr2.analyze(study, trait="y", condition="m10")
    joint = analysis.explanation.joint_r2.set_index("model")
    assert list(analysis.explanation.loci["marker"]) == ["m150"]
    assert joint.loc["P+K", "r2_lr_baseline"] == pytest.approx(analysis.scans[0].r2_baseline)


def test_bounds_on_the_work_are_told(study, monkeypatch):
    monkeypatch.setattr(explaining, "MAX_HITS", 3)
    monkeypatch.setattr(explaining, "MAX_LEADS", 2)
    analysis = mmr2.analyze(study, trait="y", model="K", clump_r2=1, forward=1)
    assert len(analysis.explanation.loci) == 3
    assert list(analysis.explanation.gains_by_model["markers"]) == [2, 1]
    for words in "Only the 3 strongest hits", "strongest 2 lead markers", "limit of 1 marker":
        assert words in " ".join(analysis.notes)


def test_leads_that_are_fitted_otherwise_than_the_scan_say_so(study):
    assert "can differ" in mmr2.analyze(study, trait="y", model="K", loco=True).explanation.notes[0]


def test_unusable_markers_are_flagged(study):
    found = mmr2.explain(study, ["m299", "m1", "m1"], trait="y")
    assert list(found.marker_r2.query("model == 'K'")["flag"]) == ["collinear", ""]
    assert set(mmr2.explain(study, "m299").joint_r2["r2_lr_gain"]) == {0}
    crowd = mmr2.explain(study, [f"m{j}" for j in range(200)], trait="y")
    assert set(crowd.joint_r2["flag"]) == {"too_many_markers"}
    assert crowd.marker_r2["r2_lr_gain"].notna().all()
    assert "too few individuals" in crowd.notes[0]


@pytest.mark.parametrize("text", ["m10\r\n\r\nm150\r\n", "marker\nm10\nm150", "p\tmarker\n1\tm10\n2\tm150\n"])
def test_markers_come_from_a_list_or_a_table(study, tmp_path, text):
    (tmp_path / "list.txt").write_text(text)
    analysis = mmr2.analyze(study, trait="y", scan=False, explain_file=tmp_path / "list.txt")
    assert list(analysis.explanation.marker_r2["marker"].unique()) == CAUSAL


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"explain": "m1O"}, "no marker 'm1O'"),
        ({"explain_file": "absent.txt"}, "absent.txt"),
        ({"clump_r2": 2}, "--clump-r2"),
        ({"clump_kb": -1}, "--clump-kb"),
        ({"forward": 2, "scan": False}, "scan is off"),
        ({"bootstrap": 100, "compare": False}, "compare is off"),
        ({"inflation_markers": 100, "compare": False}, "compare is off"),
        ({"compare": False, "scan": False}, "nothing to do"),
        ({"fine_map": True, "loci": False}, "--no-loci"),
    ],
)
def test_bad_options_are_refused(study, options, words):
    with pytest.raises(mmr2.InputError, match=words):
        mmr2.analyze(study, **options)


def test_hits_are_held_once_while_their_ld_is_found():
    dosages = np.random.default_rng(0).binomial(2, 0.3, (4000, 400)).astype(float)
    markers = mmr2.load_study(**frames(dosages, y=dosages[:, 0])).markers
    tracemalloc.start()
    links = in_ld(centred_hits(markers, np.arange(400)), 0.001)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.4 * dosages.nbytes
    np.testing.assert_array_equal(links, np.corrcoef(dosages.T) ** 2 >= 0.001)


def test_the_genotype_plot_shows_the_called_individuals_and_class_means(analysis, inputs):
    from matplotlib.figure import Figure

    ax = analysis.explanation.plot_genotypes("y", "m20", ax=Figure().add_subplot())
    means = inputs["pheno"]["y"].groupby(inputs["geno"]["m20"]).mean()
    assert len(ax.lines[0].get_ydata()) == N - 5
    assert [segment[0, 1] for segment in ax.collections[0].get_segments()] == pytest.approx(list(means))
