import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.study.ids.likely_matches import likely_matches
from mmr2.study.load import load_study
from tests.support import centred_kinship, frames, random_dosages


@pytest.fixture
def inputs():
    rng = np.random.default_rng(0)
    return frames(random_dosages(rng, n=12, m=30), y=rng.normal(size=12))


@pytest.mark.parametrize(
    ("typed", "changed"),
    [
        ("B73", "b73"),
        ("Mo17", "Mo 17"),
        ("33-16", "X33.16"),
        ("4226", "X4226"),
        ("Col-0", "Col.0"),
        ("Löv-1", "Lov_1"),
        ("007", "7"),
        ("11", "11.0"),
        ("1e5", "100000"),
        ("1E5", "1.00E+05"),
        ("3-1", "1-Mar"),
        ("38-11", "Nov-38"),
        ("38-11", "1938-11-01"),
        ("3-1", "43891"),
        ("4-12", "12/04/2021"),
        ("MARCH1", "2020-03-01 00:00:00"),
        ("A7", "A7_A7"),
        ("12", "0_12"),
        ("Arabidopsis_x", "Arabidopsis"),
    ],
)
def test_likely_matches(typed, changed):
    assert likely_matches([typed, "same"], ["same", changed]) == [(typed, changed)]
    assert likely_matches([changed], [typed]) == [(changed, typed)]


@pytest.mark.parametrize(
    ("a", "b"), [("1-11", "11-1"), ("L1", "L10"), ("X1", "Y1"), ("f_1", "g_1"), ("+", "-")]
)
def test_different_ids_are_not_called_alike(a, b):
    assert likely_matches([a], [b]) == []


def test_likely_matches_are_named_and_not_joined(inputs):
    study = load_study(**inputs | {"pheno": inputs["pheno"].rename({"L3": "l 3"})})
    assert len(study.individuals) == 11
    assert any("'l 3' and 'L3'" in note for note in study.notes)
    assert study.samples.set_index("id").loc["L3", "likely_match"] == "l 3"


def test_no_overlap_shows_both_sides(inputs):
    with pytest.raises(InputError, match=r"\('l0', 'l1'.*\('L0', 'L1'.*Likely matches"):
        load_study(**inputs | {"pheno": inputs["pheno"].rename(str.lower)})


def test_inputs_without_ids_follow_the_genotypes_or_ids(inputs):
    q, ids = np.random.default_rng(1).dirichlet([1, 1], 12), list(inputs["geno"].index)
    inputs["pheno"] = inputs["pheno"][::-1]
    study = load_study(**inputs, q=q)
    np.testing.assert_array_equal(study.q.loc[ids], q)
    assert any("by row order to the geno DataFrame" in note for note in study.notes)
    study = load_study(**inputs, q=q, ids=ids[::-1])
    np.testing.assert_array_equal(study.q.loc[ids[::-1]], q)
    assert any("by row order to the list of IDs" in note for note in study.notes)


def test_row_order_is_never_guessed(inputs):
    with pytest.raises(InputError, match="no IDs and 11 individuals"):
        load_study(**inputs, q=np.random.default_rng(1).dirichlet([1, 1], 11))
    with pytest.raises(InputError, match="Give --ids"):
        load_study(pheno=inputs["pheno"], kinship=centred_kinship(inputs["geno"].to_numpy()))


def test_genotypes_without_ids_follow_the_traits(inputs):
    study = load_study(pheno=inputs["pheno"], geno=inputs["geno"].to_numpy())
    assert study.individuals.equals(inputs["pheno"].index)
    assert any("by row order to the pheno DataFrame" in note for note in study.notes)


def test_q_from_the_trait_table(inputs):
    pheno = pd.concat([inputs["pheno"].assign(pop=list("abc") * 4)] * 2)
    study = load_study(**inputs | {"pheno": pheno}, q_column="pop")
    np.testing.assert_array_equal(study.q[["a", "b", "c"]], np.tile(np.eye(3), (4, 1)))
    with pytest.raises(InputError, match="records of 'L0'"):
        load_study(**inputs | {"pheno": pheno.assign(pop=["a"] * 12 + ["b"] * 12)}, q_column="pop")
    with pytest.raises(InputError, match="Did you mean 'pop'"):
        load_study(**inputs | {"pheno": pheno}, q_column="popn")
