"""estimate_heritability as a user meets it."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2 import InputError
from mmr2.heritability import estimate_heritability, solver
from mmr2.simulate import simulate_case_control

NUMBERS = ["h2", "se", "lower", "upper"]


def assert_same(first, second, rtol=1e-5):
    rows = min(len(first.table), len(second.table))
    np.testing.assert_allclose(first.table[NUMBERS][:rows], second.table[NUMBERS][:rows], rtol=rtol)


def test_kinship_genotypes_and_row_order_give_one_answer(small, grm, estimate):
    result = estimate({"geno": None, "kinship": grm.iloc[::-1, ::-1], "pheno": small.pheno.sample(frac=1)})
    assert result.table["method"].tolist() == ["gcr", "gcr2", "lmm", "lmm_corrected"]
    assert_same(result, estimate())


def test_mixed_model_is_skipped_with_a_note_above_the_limit_or_the_memory(estimate, monkeypatch):
    whole, tiled = estimate(), estimate(lmm_limit=199)
    assert tiled.table["method"].tolist() == ["gcr", "gcr2"]
    assert "--lmm-limit is 199" in tiled.notes[-1]
    assert_same(tiled, whole)
    monkeypatch.setattr(solver, "available_bytes", lambda: 1)
    assert "more than is available" in estimate().notes[-1]


@pytest.mark.parametrize(
    ("control", "case", "named"),
    [(1, 2, None), ("Control", "Case", None), (False, True, None), ("B", "A", "A"), (1, 0, "0")],
)
def test_codings_of_the_status(small, estimate, control, case, named):
    pheno = pd.DataFrame({"status": small.pheno["status"].map({0: control, 1: case})})
    assert_same(estimate({"pheno": pheno}, case=named), estimate())


def test_tiles_agree_with_missing_calls_filtered_markers_and_an_empty_individual(small, estimate):
    geno = small.geno.mask(np.random.default_rng(0).random(small.geno.shape) < 0.15)
    geno.iloc[7] = np.nan
    inputs = {"geno": geno, "maf": 0.2, "max_missing_individual": 1}
    assert estimate(inputs).left_out["id"].tolist() == [geno.index[7]]
    assert_same(*(estimate(inputs, lmm_limit=limit, max_missing_individual=1) for limit in (0, 200)))


def test_ld_and_ibd_factors(estimate):
    ratios = estimate(ld_factor=0.875, mean_ibd=0.1).table[NUMBERS] / estimate().table[NUMBERS]
    np.testing.assert_allclose(ratios.T, np.tile(np.array([0.9, 0.9, 1, 1]) / 0.875, (4, 1)))


def test_a_kinship_on_another_scale_is_made_a_correlation(grm, estimate):
    correlations = estimate({"geno": None, "kinship": grm / np.diag(grm).mean()})
    for kinship in (grm / 2, 0.3 * grm + 1.2):
        result = estimate({"geno": None, "kinship": kinship})
        assert_same(result, correlations)
        assert "--kinship-as-given" in result.notes[-1]
    as_given = estimate({"geno": None, "kinship": grm / 2, "kinship_as_given": True})
    assert as_given.table["h2"][0] == pytest.approx(2 * estimate().table["h2"][0])


def test_inbred_lines_are_not_halved():
    rng = np.random.default_rng(0)
    geno = 2.0 * (rng.random((4000, 300)) < 0.4)
    genetic = (geno - 0.8) @ rng.normal(size=300)
    status = genetic / genetic.std() + rng.normal(size=4000) > np.sqrt(2) * 1.2816
    rows = np.concatenate([np.flatnonzero(status), np.flatnonzero(~status)[:400]])
    ids = [f"L{row}" for row in rows]
    study = mmr2.load_study(
        pheno=pd.DataFrame({"ill": status[rows] * 1}, ids), geno=pd.DataFrame(geno[rows], ids).add_prefix("m")
    )
    result = estimate_heritability(study, prevalence=0.1, lmm_limit=0, structure_test=False)
    assert result.table["h2"][0] == pytest.approx(0.5, abs=0.12)


def test_estimates_outside_the_range_are_flagged(small, grm, estimate):
    high = estimate(ld_factor=0.1).estimates().loc["gcr"]
    assert (high["h2"] > 1, high["flag"]) == (True, "above_one")
    y = small.pheno["status"] - 0.4
    rows = estimate({"geno": None, "kinship": grm - 0.03 * np.outer(y, y)}).estimates()
    assert rows.at["gcr", "h2"] < 0
    assert rows["flag"].tolist() == ["below_zero"] * 2 + ["h2_at_lower_bound"] * 2


def test_separation_is_warned_of_or_refused(small, estimate):
    status = small.pheno["status"]
    batch = np.where((status == 1) & (np.arange(200) < 60), "late", "early")
    result = estimate({"covariates": pd.DataFrame({"batch": batch}, status.index)})
    assert "nearly separate" in result.warnings[0]
    assert "near_separation" in result.table["flag"][0]
    assert np.isfinite(result.table["h2"][:2]).all()
    with pytest.raises(InputError, match="separate cases from controls"):
        estimate({"covariates": (10.0 * status + np.linspace(0, 1, 200)).to_frame("symptom")})


def test_each_trait_has_its_own_prevalence_and_individuals(small, estimate):
    status = small.pheno["status"]
    pheno = small.pheno.assign(partial=status.where(np.arange(200) >= 20), height=np.arange(200.0))
    assert estimate({"pheno": pheno}).traits == ("status", "partial")
    result = estimate({"pheno": pheno}, trait=["height", "partial"], prevalence=[0.2, 0.05])
    assert "has 200 values" in result.failed["height"]
    assert (result.left_out["reason"] == "no status").sum() == 20
    assert_same(result, estimate({"pheno": small.pheno[20:]}, prevalence=0.05))


@pytest.mark.parametrize(
    ("recode", "options", "message"),
    [
        (lambda y: y, {"prevalence": 5}, r"For 5%, give 0\.05"),
        (lambda y: y, {"prevalence": [0.1, 0.2]}, "one for each --trait"),
        (lambda y: y, {"trait": "statu"}, "Did you mean 'status'"),
        (lambda y: y, {"case": 2}, "--case is '2'"),
        (lambda y: y, {"ld_factor": 0}, "--ld-factor"),
        (lambda y: y, {"exclude_chrom": "X"}, "no chromosome 'X'"),
        (lambda y: y.map({0: "A", 1: "B"}), {}, "Say which is the case with --case"),
        (lambda y: y.mask(np.arange(200) < 3, 2), {}, "has 3 values"),
        (lambda y: 0 * y + (np.arange(200) < 3), {}, "3 cases and 197 controls"),
        (lambda y: pd.concat([y, y[:1]]), {}, "more than once"),
    ],
)
def test_bad_input_is_refused(small, estimate, recode, options, message):
    with pytest.raises(InputError, match=message):
        estimate({"pheno": recode(small.pheno["status"]).to_frame("status")}, **options)


def test_unrelated_identity_matrix_is_refused(grm, estimate):
    with pytest.raises(InputError, match="all zero"):
        estimate({"geno": None, "kinship": 0 * grm + np.eye(200)})


@pytest.mark.parametrize("sex_risk_ratio", [1, 4])
def test_gcr_is_unbiased_where_the_mixed_model_falls_short(sex_risk_ratio):
    """Figure 1 of the paper in small; reports/heritability has the whole grid."""
    design = {"individuals": 300, "markers": 750, "h2": 0.7, "prevalence": 0.001}
    tables = []
    for seed in range(25):
        simulated = simulate_case_control(**design, sex_risk_ratio=sex_risk_ratio, seed=seed)
        covariates = None if sex_risk_ratio == 1 else simulated.covariates
        study = mmr2.load_study(pheno=simulated.pheno, geno=simulated.geno, covariates=covariates, maf=0)
        tables.append(estimate_heritability(study, prevalence=0.001, structure_test=False).estimates())
    gcr, lmm = (pd.concat(tables).loc[method] for method in ("gcr", "lmm"))
    assert abs(gcr["h2"].mean() - 0.7) < 2 * gcr["h2"].sem()
    assert lmm["h2"].mean() < 0.4
    assert ((gcr["lower"] < 0.7) & (gcr["upper"] > 0.7)).mean() >= 0.92


@pytest.mark.slow
@pytest.mark.parametrize("sex_risk_ratio", [1, 4])
def test_gcr_is_unbiased_in_the_papers_design_with_sex(sex_risk_ratio):
    prevalence, estimates = 0.005 * (1 + sex_risk_ratio) / 2, []
    design = {"individuals": 1000, "markers": 2500, "case_fraction": 0.3, "sex_risk_ratio": sex_risk_ratio}
    for seed in range(120):
        made = simulate_case_control(**design, prevalence=prevalence, seed=1000 * sex_risk_ratio + 500 + seed)
        study = mmr2.load_study(pheno=made.pheno, geno=made.geno, covariates=made.covariates, maf=0)
        result = estimate_heritability(study, prevalence=prevalence, lmm_limit=0, structure_test=False)
        estimates.append(result.table["h2"][0])
    mean, error = pd.Series(estimates).agg(["mean", "sem"])
    print(f"GCR averages {mean:.3f} ± {error:.3f}")
    assert abs(mean - 0.5) < 2 * error
