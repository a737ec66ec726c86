"""Cross-validation: who is held out, what a fit may see, and what is measured."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mmr2
from mmr2.prediction.ability import Validation


def predicted(panel, pheno, folds, **options):
    return mmr2.predict(mmr2.load_study(**panel | {"pheno": pheno}, **options), folds=folds)


@pytest.mark.parametrize("more", [{"pcs": "auto"}, {"kinship_term": "dominance"}, {"replicates": "records"}])
def test_a_fold_is_predicted_as_if_its_records_were_missing(panel, groups, more):
    rng = np.random.default_rng(0)
    pheno = pd.concat([panel["pheno"]] * (1 + ("replicates" in more)))
    pheno = pheno.assign(day=pheno.index.str[1:].astype(float) % 7)
    pheno["y"] += pheno["day"] + rng.normal(0, 0.5, len(pheno))
    options = {"q": groups, "covariate": "day", **more}
    found = predicted(panel, pheno, 2, **options).predictions
    held = (found["fold"] == "2").fillna(False)
    blind = pheno.assign(y=pheno["y"].mask(pheno.index.isin(found["id"][held])))
    expected = predicted(panel, blind, 0, **options).predictions
    assert held.sum() == 5 * 34
    assert_allclose(found["predicted_out_of_fold"][held], expected["predicted"][held], atol=1e-6)


def test_random_folds_follow_the_seed(panel):
    folds = [predicted(panel, panel["pheno"], 5, pcs=0, seed=seed).predictions["fold"] for seed in (0, 0, 1)]
    assert folds[0].equals(folds[1]) and not folds[0].equals(folds[2])
    assert sorted(folds[0].value_counts()) == [13, 13, 14, 14, 14]


def test_every_way_to_give_folds_agrees(panel, tmp_path):
    fold = pd.Series(np.arange(80) % 11 + 1, panel["pheno"].index, name="family")
    fold[::-1].to_csv(tmp_path / "folds.csv")
    fold.to_csv(tmp_path / "bare.txt", sep=" ", header=False)
    table = fold.rename("fold").reset_index().assign(comment="x")
    ways = [fold, table, tmp_path / "folds.csv", str(tmp_path / "bare.txt")]
    results = [predicted(panel, panel["pheno"], way, pcs=0) for way in ways]
    results.append(predicted(panel, panel["pheno"].assign(family=fold), "family", pcs=0))
    results.append(predicted(panel, panel["pheno"], "family", pcs=0, covariates=fold.to_frame()))
    assert list(results[0].fold_fits["fold"]) == [str(number) for number in range(1, 12)]
    for result in results[1:]:
        pd.testing.assert_frame_equal(result.predictions, results[0].predictions)


def test_losses_in_a_table_of_folds_are_explained(panel, groups):
    result = predicted(panel, panel["pheno"], groups.rename(index={"L0": "stranger"}), pcs=0)
    assert any("no fold to 1 individual" in note and "'L0'" in note for note in result.notes)
    assert any("'stranger'" in note for note in result.notes)
    assert result.ability["n_held_out"].item() == 67
    assert list(result.fold_fits["n_train"] + result.fold_fits["n"]) == [68] * 3


def test_bad_folds_are_refused(panel, groups):
    twice = pd.concat([panel["pheno"].assign(rep=1), panel["pheno"].assign(rep=2) * 2])
    for folds, message in [
        (1, "nothing to learn"),
        (2.5, "whole number"),
        ("-3", "whole number"),
        ("repp", "Did you mean 'rep'"),
        ("rep", "in different folds"),
        (groups.assign(group="a"), "needs two"),
        (groups.assign(other=1.5), "several columns"),
        (groups.rename(index="x{}".format), "No IDs in common"),
        (pd.Series(np.arange(80) % 3), "no IDs"),
    ]:
        with pytest.raises(mmr2.InputError, match=message):
            predicted(panel, twice, folds, pcs=0)


@pytest.mark.parametrize("columns", [3, 2])
def test_a_group_that_the_training_lacks_takes_the_average(panel, groups, columns):
    pheno = panel["pheno"].add(3 * (np.arange(80) % 3), axis=0)
    q = pd.get_dummies(groups, dtype=float).iloc[:, :columns]
    as_q = predicted(panel, pheno, groups, q=q, pcs=0)
    rows = as_q.predictions.query("model == 'Q'").dropna(subset="observed")
    for fold, held in rows.groupby("fold"):
        assert_allclose(held["predicted_out_of_fold"], rows["observed"][rows["fold"] != fold].mean())
    assert as_q.ability["ability"][0] == 0
    as_factor = predicted(panel, pheno.join(groups), "group", factor="group", pcs=0).predictions
    assert_allclose(as_factor["predicted_out_of_fold"], as_factor["predicted_out_of_fold"].clip(9, 16))


def test_covariates_do_not_inflate_the_ability(panel):
    pheno = panel["pheno"].assign(x=np.random.default_rng(2).normal(size=80))
    weak, strong = (
        predicted(panel, pheno.assign(y=pheno["y"] + size * pheno["x"]), 5, covariate="x").ability
        for size in (0, 30)
    )
    columns = ["ability", "ability_se", "slope", "bias", "gain"]
    assert_allclose(strong[columns], weak[columns], atol=1e-6)
    assert (strong["r_pooled"] > 0.99).all() and (strong["ability"] < 0.8).all()


def test_a_fold_that_cannot_be_fitted_is_named_and_left_out(panel, groups):
    cases = panel["pheno"].assign(y=np.isin(np.arange(80), [0, 3, 6, 9]).astype(float))
    result = predicted(panel, cases, groups, pcs=0)
    assert any("Fold 'g0' is not predicted" in note and note.is_warning for note in result.notes)
    missing = result.predictions["predicted_out_of_fold"].isna()
    assert missing.equals((result.predictions["fold"] == "g0").astype(bool))
    assert np.isnan(result.ability["ability"].item())


def test_traits_on_the_same_records_share_decompositions(panel, groups, monkeypatch):
    from mmr2.lmm.spectrum import Spectrum

    sizes, original = [], Spectrum.of
    monkeypatch.setattr(
        Spectrum, "of", lambda matrix, records: sizes.append(len(matrix)) or original(matrix, records)
    )
    predicted(panel, panel["pheno"].assign(z=panel["pheno"]["y"] ** 2), 4, q=groups)
    assert sizes == [68, 51, 51, 51, 51]


def test_errors_are_those_of_the_jackknife_with_the_variance_doubled():
    x, noise, covariate, rival = np.random.default_rng(0).normal(size=(4, 400))
    y, design = x + noise + 3 * covariate, np.column_stack([np.ones(400), covariate])

    def plainly(rows):
        columns = np.column_stack([y, x, x + rival])[rows]
        rest = columns - design[rows] @ np.linalg.lstsq(design[rows], columns, rcond=None)[0]
        r = np.corrcoef(rest.T)[0]
        return r[1], np.polyfit(rest[:, 1], rest[:, 0], 1)[0], r[1] - r[2]

    validation = Validation(y, design, np.arange(400))
    ability = validation.ability(x)
    statistics = ability, validation.slope(x), ability.minus(validation.ability(x + rival))
    found = pd.DataFrame([validation.summary("it", each) for each in statistics])
    assert_allclose(found["it"], plainly(slice(None)))
    left_out = [plainly(np.arange(400) != row) for row in range(400)]
    assert_allclose(found["it_se"], np.sqrt(2 * 399 * np.var(left_out, axis=0)), rtol=0.02)
