"""Each check of a study speaks when it should, and not otherwise."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.models.checks.kinship import looks_like_residual
from mmr2.models.checks.values import value_warnings
from mmr2.plots.venn import Regions
from mmr2.study.design import proportion_sets
from tests.support import centred_kinship, frames, polygenic_trait, random_dosages

N = 100
RNG = np.random.default_rng(4)
DOSAGES = random_dosages(RNG, N)
Y = polygenic_trait(RNG, DOSAGES)
IDS = frames(DOSAGES)["geno"].index


def warnings(dosages=DOSAGES, y=Y, **options):
    study = mmr2.load_study(**(frames(dosages, y=y) | options))
    return " ".join(note for note in mmr2.compare(study).notes if note.is_warning)


def models(**options):
    return mmr2.compare(mmr2.load_study(**(frames(DOSAGES, y=Y) | options))).models


def test_a_clean_study_has_no_warning():
    assert warnings() == ""


@pytest.mark.parametrize(
    ("y", "code"), [(54 + 4 * Y, 0), (54 + 4 * Y, 999), (np.exp(Y), -1), (np.clip(Y.round() + 3, 1, 5), 9)]
)
def test_a_missing_code(y, code):
    found = warnings(y=np.r_[y[:-3], [code] * 3])
    assert f"--na-values pheno={code}." in found and "'L97', 'L98', 'L99'" in found


def test_far_outliers_are_named_unless_ranks_are_analysed():
    y = np.r_[Y[:5], 12, Y[6:-1], -15]
    assert "'L99' (-15), 'L5' (12)" in warnings(y=y)
    assert warnings(y=y, transform="rank") == ""


def test_an_outlier_that_a_covariate_hides():
    shift = 40.0 * (np.arange(N) % 2)
    covariates = pd.DataFrame({"site": shift}, IDS)
    assert "'L0'" in warnings(y=np.r_[20, (Y + shift)[1:]], covariates=covariates)


def test_normal_skewed_and_counted_traits_raise_hardly_an_alarm():
    rng, size = np.random.default_rng(0), (N, 40)
    draws = [
        *(rng.normal(size=size), rng.lognormal(size=size), -rng.exponential(size=size)),
        *(
            rng.poisson(1, size),
            rng.choice(5, size, p=[0.02, 0.05, 0.8, 0.1, 0.03]),
            rng.integers(0, 10, size),
        ),
        rng.exponential(size=size) * (rng.random(size) < 0.4),
    ]
    study = mmr2.load_study(
        pheno=pd.DataFrame(np.hstack(draws), IDS).add_prefix("t"), geno=frames(DOSAGES)["geno"]
    )
    assert sum(any(value_warnings(study.trait_data(trait), ())) for trait in study.traits) <= 3


@pytest.mark.parametrize(("whole", "decimals"), [(1, 6), (1, 2), (100, 1)])
def test_covariates_that_sum_to_one_lose_a_column(whole, decimals):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(whole * rng.dirichlet([1] * 3, N), IDS, ["a", "b", "c"]).round(decimals)
    table.insert(1, "age", rng.uniform(0, 1, N))
    pd.testing.assert_frame_equal(models(covariates=table), models(covariates=table.drop(columns="c")))


def test_sets_of_proportions_are_told_apart_and_from_chance():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(np.hstack([rng.dirichlet([1] * 3, N), rng.dirichlet([1] * 2, N)]).round(3))
    assert proportion_sets(table[[0, 3, 1, 4, 2]]) == [[3, 4], [0, 1, 2]]
    assert proportion_sets(pd.DataFrame(rng.normal(0.5, 0.002, (N, 2)))) == []


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("floor", [0, 1e-5, 0.003])
def test_q_first_loses_a_group_with_no_member(place, floor):
    rng = np.random.default_rng(0)
    q = pd.DataFrame(rng.dirichlet([1] * 3, N), IDS, ["a", "b", "c"]).round(3)
    wider = q.copy()
    wider.insert(place, "empty", floor * rng.uniform(0.5, 1, N))
    pd.testing.assert_frame_equal(models(q=wider), models(q=q))


def test_a_kinship_like_the_residual():
    noise = np.random.default_rng(0).normal(0, 0.002, (N, N))
    assert "K cannot be told" in warnings(kinship=pd.DataFrame(2 * np.eye(N) + noise + noise.T, IDS, IDS))
    groups = np.eye(2)[np.arange(N) % 2]
    kinship = pd.DataFrame(np.eye(N) + groups @ groups.T, IDS, IDS)
    assert "Beside Q, K cannot be told" in warnings(kinship=kinship, q=pd.DataFrame(groups, IDS, ["a", "b"]))


def test_the_limit_is_a_standard_error_of_one_by_dense_algebra():
    kinship, columns = centred_kinship(DOSAGES), DOSAGES[:, :2]
    rest = np.linalg.qr(np.column_stack([np.ones(N), columns]), "complete").Q[:, 3:]
    values = np.linalg.eigvalsh(rest.T @ kinship @ rest)
    scale = np.sqrt(len(values) * values.var() / 2)
    assert [looks_like_residual(kinship, scale * each, columns) for each in (0.99, 1.01)] == [False, True]


def test_a_handful_of_markers():
    kinship = pd.DataFrame(centred_kinship(DOSAGES), IDS, IDS)
    assert "into K and P" in warnings(DOSAGES[:, :8])
    assert "Give --p from" in warnings(DOSAGES[:, :8], kinship=kinship)
    assert warnings(DOSAGES[:, :8], kinship=kinship, pcs=0) == ""


def sex_warning(names, *, inbred=False, **options):
    dosages, male = DOSAGES.copy(), np.arange(N) % 2 == 0
    doubled = 2.0 * (dosages + np.random.default_rng(0).random(dosages.shape) > 1.5)
    dosages[male, 200:] = doubled[male, 200:]
    positions = frames(dosages)["map"].assign(chrom=np.repeat(names, 100))
    return "sex chromosome" in warnings(doubled if inbred else dosages, map=positions, **options)


@pytest.mark.parametrize("name", ["X", "chrX", "Y", "Z", "chr_w", "XY"])
def test_a_sex_chromosome_without_sex(name):
    assert sex_warning(["1", "2", name])


def test_no_alarm_for_roman_numerals_inbreds_or_sex_in_the_model():
    assert not sex_warning(["chrI", "chrIX", "chrX"])
    assert not sex_warning(["1", "2", "X"], inbred=True)
    assert not sex_warning(["1", "2", "X"], covariates=pd.DataFrame({"c1": np.arange(N) % 2}, IDS))
    assert not sex_warning(["1", "2", "X"], covariates=pd.DataFrame({"Sex": np.full(N, 2)}, IDS))
    assert sex_warning(["1", "2", "X"], covariates=pd.DataFrame({"age": np.arange(N)}, IDS))


def test_levels_with_different_individuals_get_their_own_p():
    pheno = pd.DataFrame({"y": np.r_[np.nan, Y[1:]], "breed": np.arange(N) % 3}, IDS)
    found = models(pheno=pheno, by="breed").set_index(["trait", "model"])["r2_lr"]
    for breed in range(3):
        alone = models(pheno=pheno.loc[pheno["breed"] == breed, ["y"]]).set_index("model")["r2_lr"]
        assert found[f"y@{breed}", "P"] == pytest.approx(alone["P"])


def test_a_venn_diagram_says_when_ml_fell_to_zero_and_reml_did_not():
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, N, 1000)
    traits = {f"t{index}": polygenic_trait(rng, dosages) for index in range(12)}
    comparison = mmr2.compare(mmr2.load_study(**frames(dosages, **traits)))
    both = comparison.models.query("model == 'P+K'")
    fell = ((both["h2"] == 0) & (both["h2_reml"] > 0.005)).tolist()
    remarks = [" ".join(Regions.from_row(row, both).remarks) for _, row in comparison.overlap.iterrows()]
    assert ["REML" in text for text in remarks] == fell and any(fell) and not all(fell)
    assert any("ML puts h² at 0 and REML does not" in note for note in comparison.notes)
