"""Which kinships a study gets, how they are joined, and their values."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.prediction.candidates import with_candidates
from tests.support import centred_kinship, frames, random_dosages

RNG = np.random.default_rng(0)
DOSAGES = random_dosages(RNG, 40, 200)
INPUTS = frames(DOSAGES, y=RNG.normal(size=40))
IDS = INPUTS["pheno"].index
PARENTS = np.array([(-1, -1) if k < 8 else RNG.choice(k, 2, replace=False) for k in range(40)])
PEDIGREE = pd.DataFrame(np.where(PARENTS < 0, "0", IDS.to_numpy()[PARENTS]), IDS, ["sire", "dam"])
G = pd.DataFrame(centred_kinship(DOSAGES), IDS, IDS)


def tabular():
    a = np.zeros((41, 41))
    for k, (sire, dam) in enumerate(PARENTS):
        a[k, :k] = a[:k, k] = (a[sire, :k] + a[dam, :k]) / 2
        a[k, k] = 1 + a[sire, dam] / 2
    return a[:40, :40]


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ({}, "additive"),
        ({"kinship_term": "dominance"}, "additive dominance"),
        ({"kinship_term": ["epistasis", "additive"]}, "epistasis additive"),
        ({"pedigree": PEDIGREE}, "pedigree"),
        ({"pedigree": PEDIGREE, "kinship_term": "additive"}, "pedigree additive"),
        ({"kinship": {"b": G, "a": G}, "pedigree": PEDIGREE}, "b a pedigree"),
        ({"kinship": G, "kinship_term": "dominance"}, "kinship dominance"),
        ({"kinship": G.reset_index().to_dict("list")}, "kinship"),
        ({"pedigree": PEDIGREE, "single_step": True}, "single_step"),
    ],
)
def test_the_kinships_and_their_order(given, names):
    assert list(mmr2.load_study(**INPUTS, **given).kinships) == names.split()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"kinship_term": "pedigree"}, "Add --pedigree"),
        ({"kinship_term": "additve"}, "--kinship-term"),
        ({"kinship_term": "dominance", "geno": None, "map": None, "kinship": G}, "Add --geno"),
        ({"kinship_term": "dominance", "ploidy": 4}, "for diploids"),
        ({"kinship": {"additive": G}, "kinship_term": "additive"}, "Two kinships are called"),
        ({"kinship": {"a+b": G, "c": G}}, "cannot be called 'a\\+b'"),
        ({"kinship": {"residual": G, "c": G}}, "cannot be called"),
        ({"single_step": True}, "both --pedigree and --geno"),
        ({"single_step": True, "pedigree": PEDIGREE, "kinship_term": "dominance"}, "cannot go with"),
        ({"single_step": True, "pedigree": PEDIGREE, "groups": 2}, "cannot go with --single-step"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(mmr2.InputError, match=message):
        mmr2.load_study(**INPUTS | given)


def test_a_path_with_an_equals_sign_is_still_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    G.to_csv("maf=0.05.csv")
    (2 * G).to_csv("0.05.csv")
    np.testing.assert_allclose(mmr2.load_study(pheno=INPUTS["pheno"], kinship="maf=0.05.csv").kinship, G)
    found = mmr2.load_study(pheno=INPUTS["pheno"], kinship=["a=maf=0.05.csv", "b=0.05.csv"]).kinships
    np.testing.assert_allclose([found["a"], found["b"]], [G, 2 * G])


def test_kinships_are_joined_by_id_and_every_loss_is_explained():
    other = pd.DataFrame(tabular(), IDS, IDS)
    study = mmr2.load_study(
        pheno=INPUTS["pheno"], kinship={"g": G.iloc[2:, 2:], "a": other.iloc[-2::-1, -2::-1]}
    )
    np.testing.assert_allclose(study.kinships["a"], other.iloc[2:-1, 2:-1])
    np.testing.assert_allclose(study.kinships["g"], G.iloc[2:-1, 2:-1])
    reasons = study.samples.query("not included").set_index("id")["reason"].to_dict()
    assert reasons == {"L0": "not in kinship_g", "L1": "not in kinship_g", "L39": "not in kinship_a"}


def test_dominance_and_epistasis_equal_their_definitions():
    calls = np.where(RNG.random(DOSAGES.shape) < 0.05, np.nan, DOSAGES)
    study = mmr2.load_study(
        **frames(calls, y=np.arange(40.0)), kinship_term=["dominance", "epistasis"], maf=0
    )
    p = np.nanmean(calls, axis=0) / 2
    q, found = 1 - p, study.kinships
    coded = np.select([calls == 2, calls == 1, calls == 0], [-2 * q * q, 2 * p * q, -2 * p * p])
    np.testing.assert_allclose(found["dominance"], coded @ coded.T / ((2 * p * q) ** 2).sum(), atol=1e-10)
    square = found["additive"].to_numpy() ** 2
    np.testing.assert_allclose(found["epistasis"], square / square.diagonal().mean())


def test_single_step_is_the_inverse_of_the_usual_h_inverse():
    typed, a = np.arange(15, 40), tabular()
    inputs = {"pheno": INPUTS["pheno"].iloc[4:33], "geno": INPUTS["geno"].iloc[typed[::-1]], "maf": 0}
    study = mmr2.load_study(**inputs, pedigree=PEDIGREE, single_step=True)
    g, a22 = centred_kinship(DOSAGES[typed]), a[np.ix_(typed, typed)]
    level, slope = np.linalg.solve([[1, np.trace(g) / 25], [1, g.mean()]], [np.trace(a22) / 25, a22.mean()])
    inverse = np.linalg.inv(a)
    inverse[np.ix_(typed, typed)] += np.linalg.inv(level + slope * g) - np.linalg.inv(a22)
    h = pd.DataFrame(np.linalg.inv(inverse), IDS, IDS)
    assert set(study.individuals) == set(IDS[4:33])
    for each in (study, with_candidates(study)):
        np.testing.assert_allclose(each.kinship, h.loc[each.individuals, each.individuals], atol=1e-9)
    assert len(with_candidates(study).individuals) == 40
    assert list(mmr2.analyze(study).comparison.models["model"]) == ["K", "P", "P+K"]
    for asked in ({"scan": True}, {"explain": "m1"}, {"partition": "chromosome"}):
        with pytest.raises(mmr2.InputError, match="cannot go with --single-step"):
            mmr2.analyze(study, **asked)
