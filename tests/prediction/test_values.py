"""BLUPs and their errors, against rrBLUP and against Henderson's equations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import mmr2
from tests.support import dense_profile


def rows_of(result, model="K"):
    return result.predictions.query("model == @model").set_index("id")


def test_maize_equals_rrblup(shared):
    folder, reference = shared / "data" / "maize_kinships", shared / "reference"
    study = mmr2.load_study(pheno=folder / "traits.tsv", kinship=folder / "k_markers.tsv.gz")
    result = mmr2.predict(study, trait="dpoll", folds=folder / "folds_dpoll.tsv")
    expected = pd.read_csv(reference / "prediction_maize.tsv", sep="\t", index_col=0)
    found = rows_of(result).loc[expected.index]
    assert len(result.predictions) == 276
    assert_allclose(found["fold"].astype(float), expected["fold"])
    assert_allclose(
        found[["observed", "predicted_out_of_fold", "gebv", "pev"]],
        expected[["observed", "predicted_out_of_fold", "gebv_all", "pev_all"]],
        atol=1e-3,
        rtol=0,
    )
    fits = pd.read_csv(reference / "prediction_maize_folds.tsv", sep="\t")
    variances = np.vstack([result.fold_fits[["var_genetic", "var_residual"]], result.variances["variance"]])
    assert (np.abs(variances - fits[["var_g", "var_e"]]).max(axis=1) < 1e-4 * variances.sum(axis=1)).all()
    assert list(result.fold_fits["n_train"]) == list(fits["n_train"][:5])
    assert_allclose([*result.fold_fits["ability"], *result.ability["r_pooled"]], fits["r"], atol=1e-5)
    assert_allclose(found["predicted"] - found["gebv"], fits["intercept"].iloc[-1], atol=1e-4)


@pytest.mark.parametrize("kinships", [1, 2])
@pytest.mark.parametrize("line_effect", [False, True])
def test_weighted_records_equal_hendersons_equations(panel, kinships, line_effect):
    rng, ids = np.random.default_rng(0), panel["pheno"].index
    owner = np.repeat(np.arange(68), 1 + np.arange(68) % 3)
    trial = pd.DataFrame({"x": rng.normal(size=len(owner)), "w": rng.uniform(0.5, 2, len(owner))}, ids[owner])
    family = np.equal.outer(np.arange(80) % 8, np.arange(80) % 8) + 0.05 * np.eye(80)
    lines = panel["pheno"]["y"].to_numpy() + rng.normal(size=8)[np.arange(80) % 8]
    trial["y"] = lines[owner] + trial["x"] + rng.normal(size=len(owner)) / np.sqrt(trial["w"])
    given = {"a": np.cov(panel["geno"]), "b": family}
    matrices = list(given.values())[:kinships]
    study = mmr2.load_study(
        pheno=trial,
        kinship={name: pd.DataFrame(given[name], ids, ids) for name in list(given)[:kinships]},
        **{"covariate": "x", "weights": "w", "replicates": "records", "line_effect": line_effect},
    )
    result = mmr2.predict(study, folds=0)
    variances, found = result.variances["variance"].to_numpy(), rows_of(result).loc[ids]

    z, x, y = np.eye(80)[owner], np.column_stack([np.ones(len(owner)), trial["x"]]), trial["y"].to_numpy()
    residual = np.diag(trial["w"].mean() / trial["w"])
    terms = [*(z @ each @ z.T for each in matrices), *[z @ z.T] * line_effect]

    def cost(ratios):
        return -dense_profile(y, x, residual + np.tensordot(np.abs(ratios), terms, 1), restricted=True)[0]

    ratios = variances[:-1] / variances[-1]
    assert cost(ratios) < optimize.minimize(cost, np.ones(len(terms)), method="L-BFGS-B").fun + 1e-6
    g = np.tensordot(variances[:kinships], matrices, 1)
    inverse = np.linalg.inv(variances[-1] * residual + line_effect * variances[-2] * z @ z.T)
    w = np.column_stack([x, z])
    errors = np.linalg.inv(w.T @ inverse @ w + linalg.block_diag(np.zeros((2, 2)), np.linalg.inv(g)))
    solution = errors @ w.T @ inverse @ y
    assert_allclose(found["gebv"], solution[2:], atol=1e-7)
    assert_allclose(found["pev"], errors.diagonal()[2:], atol=1e-7)
    assert_allclose(found["reliability"], 1 - errors.diagonal()[2:] / g.diagonal(), atol=1e-7)
    own = (trial["x"] * trial["w"]).groupby(level=0).sum() / trial["w"].groupby(level=0).sum()
    own = own.reindex(ids).fillna(trial["x"].mean())
    assert_allclose(found["predicted"], solution[0] + solution[1] * own + solution[2:], atol=1e-7)


@pytest.mark.parametrize("case", ["markers", "kinship", "groups", "covariates", "by", "single_step", "two"])
def test_absent_candidates_equal_those_with_na(panel, groups, pedigree, case):
    ids, rng = panel["pheno"].index, np.random.default_rng(1)
    covariates = pd.DataFrame({"day": rng.normal(size=80), "sex": rng.choice(["f", "m"], 80)}, ids)
    more = {
        "markers": {"q": groups[:75], "pcs": "auto"},
        "kinship": {"kinship": pd.DataFrame(np.cov(panel["geno"]), ids, ids), "geno": panel["geno"][:75]},
        "groups": {"groups": 3},
        "covariates": {"covariates": covariates[:75], "transform": "boxcox"},
        "by": {"by": "site"},
        "single_step": {"pedigree": pedigree, "single_step": True, "geno": panel["geno"][30:]},
        "two": {"kinship_term": "dominance"},
    }[case]
    pheno = panel["pheno"].assign(**{"site": ["a", "b"] * 40} if case == "by" else {})
    results = [
        mmr2.predict(mmr2.load_study(**panel | more | {"pheno": each}), folds=2)
        for each in (pheno, pheno.dropna()[::-1])
    ]
    tables = [each.predictions.set_index(["trait", "model", "id"]).sort_index() for each in results]
    pd.testing.assert_frame_equal(*tables, atol=1e-5, rtol=0)
    assert rows_of(results[1])["gebv"].notna().sum() == {"single_step": 86, "by": 160}.get(case, 80)


def test_those_without_q_have_a_gebv_and_their_lost_records_are_named(panel, groups):
    result = mmr2.predict(mmr2.load_study(**panel, q=groups[2:]), folds=0)
    both = rows_of(result, "Q+K")
    assert list(both.index[both["predicted"].isna()]) == ["L0", "L1"]
    assert both["gebv"].notna().all() and rows_of(result, "P+K")["predicted"].notna().all()
    assert rows_of(result, "Q")[["gebv", "pev", "reliability"]].isna().all(axis=None)
    assert any("'L0', 'L1'" in note and "2 not in q" in note and note.is_warning for note in result.notes)


def test_a_candidate_has_its_own_covariates_or_else_the_average(panel):
    pheno = panel["pheno"].assign(sex=["f", "m"] * 39 + ["other", None])
    pheno["y"] += 5 * (pheno["sex"] == "m")
    found = rows_of(mmr2.predict(mmr2.load_study(**panel | {"pheno": pheno}, factor="sex"), folds=0))
    fixed = found["predicted"] - found["gebv"]
    assert fixed["L1"] - fixed["L0"] == pytest.approx(5, abs=0.7)
    assert_allclose(fixed[["L76", "L77", "L78", "L79"]], [*fixed[:2], *[fixed[:68].mean()] * 2])


def test_line_means_and_their_candidates_are_at_the_average_block(panel):
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 80))
    blocks = [panel["pheno"].add(noise[i] + 8 * i, axis=0).assign(block=f"b{i}") for i in range(2)]
    trial = pd.concat([blocks[0][:70], blocks[1]])
    found = rows_of(mmr2.predict(mmr2.load_study(**panel | {"pheno": trial}, factor="block"), folds=0))
    assert np.ptp(found["predicted"] - found["gebv"]) < 1e-9
    assert_allclose(found["observed"], panel["pheno"]["y"] + 4, atol=0.3)


def test_r2_lr_is_that_of_compare(panel, groups):
    study = mmr2.load_study(**panel, q=groups)
    assert_allclose(mmr2.predict(study, folds=0).ability["r2_lr"], mmr2.compare(study).models["r2_lr"])


def test_no_genetic_variance_is_told_and_predicts_nothing(panel):
    vectors = np.linalg.eigh(np.cov(panel["geno"] - panel["geno"].mean()))[1]
    pheno = panel["pheno"].assign(y=vectors[:, 1:20].sum(axis=1))
    result = mmr2.predict(mmr2.load_study(**panel | {"pheno": pheno}, pcs=0), folds=80)
    assert (result.predictions[["gebv", "reliability"]] == 0).all(axis=None)
    assert any("no genetic variance" in note and note.is_warning for note in result.notes)
    # Leaving one out moves the mean against it, which must not count as ability.
    assert_allclose(result.ability[["ability", "r_pooled"]], [[0, -1]], atol=1e-9)


def test_a_kinship_is_needed(panel, groups):
    with pytest.raises(mmr2.InputError, match="needs a kinship"):
        mmr2.predict(mmr2.load_study(pheno=panel["pheno"], q=groups))
