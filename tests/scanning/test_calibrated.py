"""The default test against dense algebra, a reference table and exact tails."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import mmr2
from mmr2.lmm.calibrated.saddlepoint import Bernoullis, Draws, both_tails
from mmr2.lmm.calibrated.shape import departure, looks_normal, normal_scores
from tests.support import frames, polygenic_trait, random_dosages, run


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, 150, 400)
    y = polygenic_trait(rng, dosages) + 0.9 * dosages[:, 20]
    dosages[:5, 30:33] = np.nan
    counts = rng.poisson(np.exp(y - y.mean() - 0.5))
    return frames(
        dosages,
        y=y,
        skewed=np.exp(y),
        ranks=normal_scores(y),
        status=1.0 * (y > np.quantile(y, 0.7)),
        counts=counts,
    )


@pytest.fixture(scope="module")
def study(inputs):
    return mmr2.load_study(**inputs)


def log_p(scan, column="p_value"):
    return np.log10(scan.table[column])


@pytest.mark.parametrize(
    "options",
    [{}, {"loco": True}, {"coding": "genotypic"}, {"missing": "drop"}, {"condition": "m3"}],
    ids=str,
)
def test_a_normal_trait_gets_p3d_and_a_skewed_one_p3d_on_its_ranks(study, options):
    for trait, equivalent, steps in [("y", "y", ("reml",)), ("skewed", "ranks", ("reml", "ranks"))]:
        found = mmr2.scan(study, trait=trait, **options)
        assert found.steps == steps
        tolerance = 0.1 if trait == "skewed" and "missing" in options else 2e-3  # the rest are ranked anew
        np.testing.assert_allclose(
            log_p(found), log_p(mmr2.scan(study, trait=equivalent, method="p3d", **options)), atol=tolerance
        )


@pytest.mark.parametrize("trait", ["skewed", "status", "counts"])
def test_estimates_stay_those_of_maximum_likelihood(study, trait):
    found, by_ml = (mmr2.scan(study, trait=trait, method=method) for method in ("calibrated", "ml"))
    same = ["beta", "se", "lrt", "p_lrt", "r2_lr", "r2_lr_gain", "h2", "pve"]
    pd.testing.assert_frame_equal(found.table[same], by_ml.table[same])
    assert any(note.is_warning and "false hits" in note for note in by_ml.notes)


def test_traits_of_all_kinds_in_one_pass_equal_each_alone(study):
    for scan in mmr2.analyze(study, compare=False, model=["K", "none"]).scans:
        alone = mmr2.scan(study, trait=scan.trait, model=scan.model)
        assert list(scan.table) == list(alone.table)
        np.testing.assert_allclose(log_p(scan), log_p(alone), atol=1e-4)


def test_pve_uses_the_observed_variance_of_the_dosages(inputs, study):
    table = mmr2.scan(study, trait="y").table.set_index("marker")
    expected = table["beta"] ** 2 * inputs["geno"].var()[table.index].to_numpy() / inputs["pheno"]["y"].var()
    np.testing.assert_allclose(table["pve"], expected, rtol=1e-4)


def test_the_logistic_mixed_model_equals_gmmat(shared):
    folder = shared / "data/gmmat"
    inputs = {
        "pheno": folder / "pheno.txt",
        "geno": folder / "geno.bed",
        "kinship": folder / "kinship.tsv.gz",
    }
    study = mmr2.load_study(**inputs, covariate=["age", "sex"], maf=0)
    scan = mmr2.scan(study, trait="disease", model="K")
    expected = pd.read_csv(shared / "reference/binary_gmmat_scan.tsv", sep="\t")
    assert scan.tau == pytest.approx(0.337732499, abs=1e-5)  # reference/binary_gmmat_null.tsv
    np.testing.assert_allclose(log_p(scan, "p_score"), np.log10(expected["p_dense"]), atol=1e-4)
    np.testing.assert_allclose(scan.table["log_odds"], expected["score"] / expected["var_score"], atol=1e-4)
    np.testing.assert_allclose(scan.table["log_odds_se"], expected["var_score"] ** -0.5, rtol=1e-4)


def test_without_kinship_the_score_test_is_that_of_logistic_regression(inputs, study):
    from statsmodels.api import GLM, families

    x = np.column_stack([np.ones(150), study.p])
    null = GLM(inputs["pheno"]["status"].to_numpy(), x, family=families.Binomial()).fit(tol=1e-12)
    table = mmr2.scan(study, trait="status", model="P").table.head(20)
    expected = [
        np.ravel(null.score_test(exog_extra=inputs["geno"][[name]].to_numpy())[1])[0]
        for name in table["marker"]
    ]
    np.testing.assert_allclose(table["p_score"], expected, rtol=1e-3)


def test_records_in_any_order_give_the_same_logistic_scan(inputs, study):
    shuffled = mmr2.load_study(**inputs | {"pheno": inputs["pheno"].sample(frac=1, random_state=0)})
    np.testing.assert_allclose(
        *(log_p(mmr2.scan(each, trait="status")) for each in (study, shuffled)), atol=1e-3
    )


def test_family_is_chosen_or_refused_by_name(inputs, study):
    assert mmr2.scan(study, trait="status").family == "binomial"
    for options in ({"method": "reml"}, {"family": "gaussian"}):
        linear = mmr2.scan(study, trait="status", **options)
        assert (linear.family, "p_score" in linear.table, linear.notes[0].level) == (
            "gaussian",
            False,
            "warning",
        )
    with pytest.raises(mmr2.InputError, match=r"--method ml .* --family binomial"):
        mmr2.scan(study, trait="status", family="binomial", method="ml")
    with pytest.raises(mmr2.InputError, match="has 150 values"):
        mmr2.scan(study, trait="y", family="binomial")
    weighted = mmr2.load_study(**inputs, weights="skewed")
    assert any("not calibrated" in note for note in mmr2.scan(weighted, trait="status").notes)


@pytest.mark.parametrize("cases", [1, 2, 4, 50])
def test_separation_and_tiny_classes_give_no_flood(inputs, cases):
    """Every case is in one of three diverged groups, which the components tell apart."""
    status = np.zeros(150)
    status[: 3 * cases : 3] = 1
    scan = mmr2.scan(mmr2.load_study(**inputs | {"pheno": inputs["pheno"][[]].assign(s=status)}))
    assert len(scan.hits) == 0
    assert scan.table["p_value"].notna().all()
    assert scan.notes[0].is_warning


def test_the_saddlepoint_is_near_the_exact_tail():
    rng = np.random.default_rng(0)
    chances, weights = rng.uniform(0.03, 0.2, 18), rng.normal(size=18)
    weights /= np.sqrt(weights**2 @ (chances * (1 - chances)))
    outcomes = np.array(list(itertools.product([0, 1], repeat=18)))
    mass, sums = np.where(outcomes, chances, 1 - chances).prod(axis=1), (outcomes - chances) @ weights
    x = np.array([3.0, 4.0, 5.0])
    found = both_tails(np.tile(weights, (3, 1)), x, Bernoullis(special.logit(chances)))
    np.testing.assert_allclose(found, [mass[np.abs(sums) >= each].sum() for each in x], rtol=0.25)

    values = stats.zscore(rng.gamma(1, size=200))
    weights = stats.zscore(np.arange(40) < 4) / np.sqrt(40)
    sums = np.concatenate([rng.choice(values, (100_000, 40)) @ weights for _ in range(4)])
    found = both_tails(np.tile(weights, (2, 1)), x[:2], Draws(values))
    np.testing.assert_allclose(found, [np.mean(np.abs(sums) >= each) for each in x[:2]], rtol=0.15)


def test_the_test_of_normality_has_its_level():
    samples = np.random.default_rng(0).normal(size=(3000, 100))
    assert np.mean([not looks_normal(sample) for sample in samples]) == pytest.approx(0.01, abs=0.006)
    assert departure(samples[0]) == pytest.approx(1 - stats.shapiro(samples[0]).statistic, abs=0.005)


def test_a_hit_that_rests_on_two_individuals_is_flagged_and_they_are_named(inputs):
    geno, y = inputs["geno"].assign(m0=2.0 * (np.arange(150) < 8)), inputs["pheno"]["y"].copy()
    y.iloc[:2] += 25
    study = mmr2.load_study(pheno=pd.DataFrame({"outliers": y, "y": inputs["pheno"]["y"]}), geno=geno)
    scan = mmr2.scan(study, trait="outliers", method="ml", model="K")
    assert scan.hits.set_index("marker").loc["m0", "flag"] == "few_individuals"
    assert any("'L0', 'L1'" in note for note in scan.notes if note.is_warning)
    assert "m0" not in list(mmr2.scan(study, trait="outliers", model="K").hits["marker"])
    assert list(mmr2.scan(study, trait="y").hits.query("marker == 'm20'")["flag"]) != ["few_individuals"]


@pytest.mark.parametrize("trait", ["y", "skewed", "status"])
def test_explain_gives_the_p_values_of_the_scan(study, trait):
    explained = (
        mmr2.explain(study, ["m20", "m50"], trait=trait).marker_r2.query("model == 'K'").set_index("marker")
    )
    plain, held = (
        mmr2.scan(study, trait=trait, model="K", condition=condition).table.set_index("marker")["p_value"]
        for condition in ((), "m20")
    )
    np.testing.assert_allclose(explained["p_value"], plain[explained.index], rtol=0.01)
    tolerance = 0.1 if trait == "status" else 0.01  # there τ stays at its value with both markers
    assert explained.loc["m50", "conditional_p_value"] == pytest.approx(held["m50"], rel=tolerance)


def test_the_command_says_which_steps_each_trait_needed(inputs, tmp_path):
    for name in ("pheno", "geno"):
        inputs[name].to_csv(tmp_path / f"{name}.csv")
    files = ["--pheno", tmp_path / "pheno.csv", "--geno", tmp_path / "geno.csv"]
    assert (
        run("scan", *files, "--trait", "skewed", "--trait", "status", "--out", tmp_path / "o").exit_code == 0
    )
    scans = pd.read_csv(tmp_path / "o/scans.tsv", sep="\t")
    assert list(scans["steps"]) == ["reml+ranks", "logistic+saddlepoint"]
    page = (tmp_path / "o/report.html").read_text()
    assert "For skewed, the residuals were not normal" in page
    assert "Chen H, Wang C" in page


def test_a_strong_skew_gets_a_warning_that_points_to_a_transform(study):
    warnings = {
        trait: [note for note in mmr2.scan(study, trait=trait).notes if "strongly skewed" in note]
        for trait in ("y", "skewed")
    }
    assert warnings["y"] == []
    assert "--transform log" in warnings["skewed"][0].remedy
