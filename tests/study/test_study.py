import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import mmr2
from tests.support import centred_kinship, frames, polygenic_trait, random_dosages

N = 45


@pytest.fixture
def inputs():
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, N, 200)
    inputs = frames(dosages, y=polygenic_trait(rng, dosages))
    inputs["q"] = pd.DataFrame(rng.dirichlet([1, 1, 1], N).round(3), inputs["geno"].index, ["A", "B", "C"])
    return inputs


@pytest.fixture
def trial(inputs):
    """Unbalanced records in three numbered environments."""
    rng = np.random.default_rng(1)
    lines = inputs["pheno"].assign(altitude=rng.normal(size=N))
    records = pd.concat(
        [lines.assign(env=env, y=lines["y"] + 5 * env + rng.normal(size=N)) for env in (1, 2, 3)]
    )
    records = records.sample(frac=0.8, random_state=2).assign(w=lambda table: rng.uniform(1, 3, len(table)))
    return inputs | {"pheno": records}


def test_inputs_are_joined_by_id_and_absentees_listed(inputs):
    expected = mmr2.compare(mmr2.load_study(**inputs | {"pheno": inputs["pheno"][2:]})).models
    shuffled = {
        name: inputs[name].sample(frac=1, random_state=seed)
        for seed, name in enumerate(("pheno", "geno", "q"))
    }
    shuffled["q"] = shuffled["q"].drop(["L0", "L1"])
    shuffled["pheno"].loc["stranger"] = 1.0
    study = mmr2.load_study(**shuffled)
    pd.testing.assert_frame_equal(mmr2.compare(study).models, expected, atol=1e-6)
    reasons = study.samples.set_index("id").query("not included")["reason"]
    assert reasons.to_dict() == {"L0": "not in q", "L1": "not in q", "stranger": "not in geno; not in q"}
    assert any("3 IDs left out" in note for note in study.notes)


def test_k_and_p_come_from_the_markers(inputs):
    study = mmr2.load_study(pheno=inputs["pheno"], geno=inputs["geno"], maf=0)
    dosages = inputs["geno"].to_numpy()
    np.testing.assert_allclose(study.kinship, centred_kinship(dosages), atol=1e-12)
    singular_vectors = np.linalg.svd(dosages - dosages.mean(axis=0))[0][:, :3]
    np.testing.assert_allclose(np.abs(study.p.T @ singular_vectors), np.eye(3), atol=1e-8)
    comparison = mmr2.compare(study)
    assert comparison.models["model"].tolist() == ["K", "P", "P+K"]
    assert mmr2.scan(study).model == "P+K"


def test_standardised_components(inputs):
    study = mmr2.load_study(**inputs, maf=0, standardise_pcs=True)
    dosages = inputs["geno"].to_numpy()
    p = dosages.mean(axis=0) / 2
    scaled = (dosages - 2 * p)[:, p % 1 > 0] / np.sqrt(p * (1 - p))[p % 1 > 0]
    np.testing.assert_allclose(np.abs(study.p.T @ np.linalg.svd(scaled)[0][:, :3]), np.eye(3), atol=1e-8)


def test_pcs_auto_takes_the_lowest_bic(inputs):
    inputs["pheno"]["y"] += 30 * mmr2.load_study(**inputs, pcs=4).p["PC4"]
    comparison = mmr2.compare(mmr2.load_study(**inputs, pcs="auto"))
    bics = [mmr2.compare(mmr2.load_study(**inputs, pcs=count)).fits["y", "P+K"].bic for count in range(1, 11)]
    assert comparison.fits["y", "P+K"].bic == pytest.approx(min(bics))
    assert comparison.pc_choice.query("chosen")["pcs"].item() == np.argmin(bics) + 1 >= 4


def test_repair_removes_negative_eigenvalues(inputs):
    kinship = mmr2.load_study(**inputs).kinship - 0.3 * np.eye(N)
    repaired = mmr2.load_study(**inputs, kinship=kinship, repair_kinship=True).kinship
    np.testing.assert_allclose(
        np.linalg.eigvalsh(repaired), np.maximum(np.linalg.eigvalsh(kinship), 0), atol=1e-10
    )


def test_q_loses_its_last_column_and_redundant_covariates_are_named(inputs):
    rng = np.random.default_rng(2)
    covariates = pd.DataFrame(
        {"age": rng.normal(size=N), "site": rng.choice(list("abc"), N)}, inputs["geno"].index
    )
    covariates["months"] = 12 * covariates["age"]
    covariates.iloc[0, 0] = np.nan
    comparison = mmr2.compare(mmr2.load_study(**inputs, covariates=covariates))
    table = pd.concat([inputs["pheno"], inputs["q"], covariates], axis=1)
    null, full = (smf.ols(f"y ~ age + site{terms}", table).fit() for terms in ("", " + A + B"))
    row = comparison.models.set_index("model").loc["Q"]
    assert (row["n"], row["null_model"]) == (N - 1, "intercept + covariates")
    assert row["r2_lr"] == pytest.approx(1 - full.ssr / null.ssr)
    terms = comparison.coefficients.query("model == 'Q'")["term"]
    assert terms.tolist() == ["(intercept)", "age", "site=b", "site=c", "A", "B"]
    assert any("collinear" in note and "'months'" in note for note in comparison.notes)


@pytest.mark.parametrize("weights", [None, "w"])
def test_line_means_are_least_squares_means(trial, weights):
    study = mmr2.load_study(**trial, factor="env", covariate="altitude", weights=weights)
    data, table = study.trait_data("y"), trial["pheno"].reset_index()
    fitted = smf.wls("y ~ 0 + id + C(env)", table, weights=table["w"] if weights else 1.0).fit().params
    expected = fitted[[f"id[{name}]" for name in data.null_design.index]].to_numpy()
    np.testing.assert_allclose(data.y - data.y.mean(), expected - expected.mean(), atol=1e-9)
    assert list(data.null_design) == ["(intercept)", "altitude"]
    assert "line means" in data.notes[-1] and "env=2" in data.notes[-1]


def test_records_put_the_line_effect_in_every_model(trial):
    comparison = mmr2.compare(mmr2.load_study(**trial, factor="env", replicates="records"), trait="y")
    table = trial["pheno"].reset_index()
    peer = smf.mixedlm("y ~ C(env)", table, groups="id").fit(reml=False, method="nm")
    assert comparison.fits["y", "K"].null.loglik == pytest.approx(peer.llf, abs=1e-4)
    r2 = comparison.models.set_index("model")["r2_lr"]
    assert r2["Q+K"] >= max(r2["Q"], r2["K"]) - 1e-9 and r2.min() >= 0
    assert set(comparison.models["n"]) == {len(table)}


def test_by_analyses_each_environment_apart(trial):
    study = mmr2.load_study(**trial, by="env")
    models = mmr2.compare(study, trait="y").models
    assert set(models["trait"]) == {"y@1", "y@2", "y@3"}
    second = trial["pheno"].query("env == 2")["y"]
    expected = mmr2.fit(second, None, study.kinship.loc[second.index, second.index])
    assert models.query("trait == 'y@2' and model == 'K'")["loglik"].item() == pytest.approx(expected.loglik)


def test_a_two_valued_trait_is_labelled(inputs):
    inputs["pheno"]["sick"] = (inputs["pheno"]["y"] > 0) + 1.0
    comparison = mmr2.compare(mmr2.load_study(**inputs))
    assert comparison.models.groupby("trait")["scale"].first().to_dict() == {
        "sick": "observed",
        "y": "quantitative",
    }
    assert any("'sick'" in note and "observed scale" in note for note in comparison.notes)


def test_tassel_phenotype_file_with_two_locations(maize_files):
    study = mmr2.load_study(
        pheno=maize_files["pheno"].with_name("mdp_phenotype.txt"), kinship=maize_files["kinship"]
    )
    assert study.traits == ("EarHT", "dpoll", "EarDia") and list(study.q) == ["Q1", "Q2", "Q3"]
    comparison = mmr2.compare(study)
    assert set(comparison.models["model"]) == {"Q", "K", "Q+K"}
    assert any("line means" in note and "location=B" in note for note in comparison.notes)


def test_maize_drops_records(shared):
    folder = shared / "data/maize_drops"
    study = mmr2.load_study(
        pheno=folder / "pheno.tsv.gz", geno=folder / "geno.tsv.gz", factor="Experiment", replicates="records"
    )
    models = mmr2.compare(study, trait="grain.yield").models.set_index("model")
    assert set(models["n"]) == {2460}
    assert models["r2_lr"]["P+K"] >= models["r2_lr"][["P", "K"]].max() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maf": 0.7}, "--maf is 0.7"),
        ({"pcs": -1}, "--pcs"),
        ({"covariate": "yy"}, "no column 'yy'.*Did you mean 'y'"),
        ({"weights": "y"}, "Weights must be positive"),
        ({"replicates": "all"}, "one of 'mean', 'records'"),
    ],
)
def test_bad_options_are_refused(inputs, options, message):
    with pytest.raises(mmr2.InputError, match=message):
        mmr2.load_study(**inputs, **options)


def test_groups_estimates_q_for_the_models(inputs):
    study = mmr2.load_study(pheno=inputs["pheno"], geno=inputs["geno"], groups=3)
    assert pd.crosstab(study.q.idxmax(axis=1), np.arange(N) % 3).max().sum() == N
    assert mmr2.scan(study).model == "Q+K"
    with pytest.raises(mmr2.InputError, match="a Q was given too"):
        mmr2.load_study(**inputs, groups=3)


def test_a_pedigree_stands_in_for_kinship(inputs):
    family = np.arange(N) // 5
    pedigree = pd.DataFrame(
        {"id": inputs["pheno"].index, "sire": [f"S{f}" for f in family], "dam": [f"D{f}" for f in family]}
    )
    study = mmr2.load_study(pheno=inputs["pheno"], pedigree=pedigree)
    np.testing.assert_allclose(study.kinship, ((family[:, None] == family) + np.eye(N)) / 2)
