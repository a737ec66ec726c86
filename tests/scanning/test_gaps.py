"""Traits with different gaps share one decomposition, and give what each gives alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import mmr2
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.gaps.basis import TOLERANCE, WeightBasis
from mmr2.lmm.gaps.effects import GappedEffects
from mmr2.lmm.model import MixedModel
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records
from mmr2.lmm.spectrum import Spectrum
from mmr2.scanning.gaps.blocks import GappedJob
from mmr2.scanning.gaps.families import families
from tests.support import (
    centred_kinship,
    dense_maximum,
    dense_profile,
    frames,
    polygenic_trait,
    random_dosages,
)

N = 90


@pytest.fixture
def sharing(monkeypatch):
    """Panels small enough for a test are cheaper to decompose again, so cost is set aside."""
    monkeypatch.setattr("mmr2.scanning.gaps.families.gap_cost", lambda *_: 0)
    monkeypatch.setattr("mmr2.lmm.gaps.effects.refit_is_cheaper", lambda *_: True)


@pytest.fixture
def decomposed(monkeypatch):
    sizes, real = [], Spectrum.of
    monkeypatch.setattr(
        Spectrum, "of", lambda matrix, records: sizes.append(len(matrix)) or real(matrix, records)
    )
    return sizes


def inputs(uncalled=0.03, markers=240):
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, N, markers)
    # Near the limit of frequency, so that the traits' filters disagree.
    dosages[:, ::7] = rng.binomial(2, 0.05, dosages[:, ::7].shape)
    traits = {
        "complete": polygenic_trait(rng, dosages),
        "hit": 1e4 + polygenic_trait(rng, dosages) + 2 * dosages[:, 1],
        "skewed": np.exp(1.5 * polygenic_trait(rng, dosages)),
        "count": rng.poisson(np.exp(polygenic_trait(rng, dosages) - 0.5)).astype(float),
        "noise": rng.standard_t(3, N),
    }
    for name, absent in zip(traits, (0, 4, 9, 1, 15), strict=True):
        traits[name][rng.choice(N, absent, replace=False)] = np.nan
    dosages[rng.random(dosages.shape) < uncalled] = np.nan
    data = frames(dosages, **traits)
    return data | {"pheno": data["pheno"].sample(frac=1, random_state=0)}


def assert_same(found, alone):
    for name in ("n", "steps", "notes", "marker_counts", "family"):
        assert getattr(found, name) == getattr(alone, name), name
    assert found.marker_rows.equals(alone.marker_rows)
    assert found.r2_baseline == pytest.approx(alone.r2_baseline, abs=1e-8)
    for name in ("beta", "se", "blup", "var_genetic", "weighted_tss"):
        np.testing.assert_allclose(getattr(found.baseline, name), getattr(alone.baseline, name), 1e-4, 1e-6)
    assert found.thresholds.hit == pytest.approx(alone.thresholds.hit, rel=1e-5)
    mine, theirs = found.table, alone.table
    same = ["marker", "effect_allele_frequency", "n"]
    pd.testing.assert_frame_equal(mine[same], theirs[same], check_exact=True)
    assert list(mine) == list(theirs) and (mine["flag"] != theirs["flag"]).sum() <= 1
    np.testing.assert_allclose(np.log10(mine["p_value"]), np.log10(theirs["p_value"]), atol=2e-4)
    np.testing.assert_allclose(mine["lrt"], theirs["lrt"], atol=3e-4)
    np.testing.assert_allclose(mine["beta"] / theirs["se"], theirs["beta"] / theirs["se"], atol=1e-3)
    for name in ("se", "h2", "pve", "r2_lr"):
        np.testing.assert_allclose(mine[name], theirs[name], 1e-3, 1e-3 * (name != "se"), err_msg=name)


def compare_with_alone(study, **options):
    together = mmr2.analyze(study, compare=False, **options)
    assert not together.failed
    for scan in together.scans:
        assert_same(scan, mmr2.scan(study, **{**options, "trait": scan.trait, "model": scan.model}))
    return together


def test_five_traits_take_one_decomposition(sharing, decomposed):
    study = mmr2.load_study(**inputs())
    scans = mmr2.analyze(study, compare=False).scans
    assert decomposed == [N]
    assert len({tuple(scan.marker_rows) for scan in scans}) > 2
    assert {"ranks", "saddlepoint", "unequal_variance"} <= {step for scan in scans for step in scan.steps}
    for scan in scans:
        assert_same(scan, mmr2.scan(study, trait=scan.trait))


@pytest.mark.parametrize(
    ("data", "loading", "options"),
    [
        ({"uncalled": 0}, {}, {"model": ["K", "P", "none"], "method": "reml"}),
        ({"uncalled": 0.17}, {"pcs": "auto"}, {"method": "p3d"}),
        ({}, {}, {"model": "P", "threshold": "effective"}),
        ({}, {}, {"loco": True, "trait": ["hit", "skewed", "count"]}),
        ({}, {"kinship_method": "ibs"}, {"condition": "m1", "threshold": "effective"}),
        ({"markers": 70, "uncalled": 0}, {}, {"model": "K"}),
    ],
    ids=["several models", "many missing calls", "no kinship", "loco", "held marker", "singular K"],
)
def test_options_give_the_numbers_of_each_trait_alone(sharing, monkeypatch, data, loading, options):
    jobs, real = [], GappedJob.of
    monkeypatch.setattr(GappedJob, "of", lambda *given: jobs.append(None) or real(*given))
    compare_with_alone(mmr2.load_study(**inputs(**data), **loading), **options)
    assert jobs


def test_covariates_and_a_p_for_each_level(sharing, decomposed):
    data, rng = inputs(), np.random.default_rng(1)
    pheno = data["pheno"][["complete"]]
    sites = [pheno[3:].assign(site="a"), (pheno[:-5] + rng.normal(size=(N - 5, 1))).assign(site="b")]
    data["pheno"] = pd.concat(sites).assign(age=rng.normal(size=2 * N - 8))
    study = mmr2.load_study(**data, by="site", covariate="age")
    assert len(mmr2.analyze(study, compare=False).scans) == 2 and decomposed == [N]
    compare_with_alone(study, loco=True)


def test_traits_that_cannot_share_are_scanned_alone(sharing, decomposed):
    data = inputs()
    data["pheno"]["status"] = (data["pheno"]["hit"] > 10_002).where(data["pheno"]["noise"].notna()) * 1.0
    together = compare_with_alone(mmr2.load_study(**data), trait=["status", "hit", "noise"])
    assert [scan.family for scan in together.scans] == ["binomial", "gaussian", "gaussian"]

    ids = data["geno"].index
    rounded = pd.DataFrame(centred_kinship(data["geno"].fillna(1).to_numpy()[:, :40]).round(2), ids, ids)
    decomposed.clear()
    compare_with_alone(mmr2.load_study(**data, kinship=rounded), trait=["hit", "noise"])
    assert decomposed.count(N - 4) == 2


def test_a_trait_that_no_marker_passes_for_fails_alone(sharing):
    rng = np.random.default_rng(0)
    dosages = np.zeros((40, 60))
    dosages[:6] = rng.integers(1, 3, (6, 60))
    y = rng.normal(size=(2, 40))
    y[1, :6] = np.nan
    analysis = mmr2.analyze(mmr2.load_study(**frames(dosages, a=y[0], b=y[1])), compare=False, model="none")
    assert [scan.trait for scan in analysis.scans] == ["a"]
    assert "No marker passes the filters among 34" in analysis.failed["b"]


def test_a_shared_scan_against_dense_algebra(sharing):
    data = inputs()
    study = mmr2.load_study(**data)
    scan = mmr2.analyze(study, compare=False, model="K", method="ml", trait=["skewed", "noise"]).scans[0]
    y = data["pheno"]["skewed"].dropna()
    kinship, n = study.kinship.loc[y.index, y.index].to_numpy(), len(y)
    kinship = kinship + max(0, np.trace(kinship) - kinship.sum()) / n**2
    baseline = dense_maximum(y.to_numpy(), np.ones((n, 1)), kinship)[1]
    assert scan.baseline.loglik == pytest.approx(baseline, abs=1e-7)
    for row in scan.table.iloc[:4].itertuples():
        calls = data["geno"].loc[y.index, row.marker]
        x = np.column_stack([np.ones(n), calls.fillna(calls.mean())])
        ratio, loglik = dense_maximum(y.to_numpy(), x, kinship)
        _, beta, covariance = dense_profile(y.to_numpy(), x, np.eye(n) + ratio * kinship)
        assert row.lrt == pytest.approx(2 * (loglik - baseline), abs=1e-4)
        assert (row.beta, row.se) == pytest.approx((beta[1], covariance[1, 1] ** 0.5), rel=1e-3)


@pytest.mark.parametrize("as_given", [False, True])
def test_residuals_are_whitened_by_the_symmetric_root_of_the_observed(as_given):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 50, 120)
    observed, weights = np.arange(50) % 9 > 0, rng.uniform(0.5, 2, 50)
    whole = RandomEffects(centred_kinship(dosages), Records(np.arange(50), weights), False, as_given)
    own, x = whole.subset(observed), np.column_stack([np.ones(44), rng.normal(size=44)])
    y = polygenic_trait(rng, dosages, 0.7)[observed]
    model = MixedModel(y, x, x[:, :1], GappedEffects.within(whole, observed))
    assert model.fit.loglik == pytest.approx(MixedModel(y, x, x[:, :1], own).fit.loglik, abs=1e-8)

    test, root = LinearTest.of(model.spectrum, x, y), np.sqrt(weights[observed])
    shape = np.eye(44) + test.ratio * own.kinship / own.kinship_scale * root * root[:, None]
    whitener = linalg.inv(linalg.sqrtm(shape)) * root
    z = whitener @ (y - x @ np.linalg.lstsq(whitener @ x, whitener @ y)[0])
    assert test.ratio > 0.1
    np.testing.assert_allclose(test.individual_residuals, (z - z.mean()) / z.std(), atol=1e-9)


@pytest.mark.parametrize(
    "values", [np.geomspace(1e-4, 60, 500), np.r_[np.zeros(200), np.linspace(0.5, 9, 90)]]
)
def test_a_few_functions_give_the_weights_at_every_ratio(values):
    basis = WeightBasis.of(values, 1e5)
    weights = 1 / (1 + np.geomspace(1e-4, 1e5, 333)[:, None] * values)
    assert len(basis.functions) < 26
    np.testing.assert_allclose(basis.weights(basis.coefficients(weights)), weights, rtol=1.5 * TOLERANCE)


@pytest.mark.parametrize(
    "options", [{}, {"method": "reml", "coding": "genotypic"}], ids=["default", "classes"]
)
def test_dropped_calls_take_no_decomposition(monkeypatch, decomposed, options):
    data = inputs(uncalled=0.02, markers=100)
    ids = data["geno"].index
    data["pheno"]["w"] = np.random.default_rng(0).uniform(0.5, 2, N)
    kinship = pd.DataFrame(centred_kinship(data["geno"].fillna(1).to_numpy()), ids, ids)
    data |= {"geno": data["geno"].iloc[:, :14], "map": data["map"][:14]}
    study, scans = mmr2.load_study(**data, kinship=kinship, weights="w"), []
    for cheaper in (False, True):
        decomposed.clear()
        monkeypatch.setattr("mmr2.lmm.gaps.effects.refit_is_cheaper", lambda *_, answer=cheaper: answer)
        scans.append(mmr2.scan(study, trait="skewed", model="K", missing="drop", **options))
    assert decomposed == [N - 9] and scans[1].table["n"].nunique() > 2
    assert_same(*scans)


def test_a_shared_scan_resumes(sharing, tmp_path, monkeypatch):
    study = mmr2.load_study(**inputs())
    first = mmr2.analyze(study, compare=False, checkpoint=tmp_path)
    monkeypatch.setattr(GappedJob, "__call__", None)
    for scan, again in zip(
        first.scans, mmr2.analyze(study, compare=False, checkpoint=tmp_path).scans, strict=True
    ):
        pd.testing.assert_frame_equal(scan.table, again.table, check_exact=True)


def test_cost_decides_who_shares():
    class Data:
        def __init__(self, name, first, absent):
            self.name, self.rows = name, first + np.sort(rng.choice(1000, 1000 - absent, replace=False))

    rng = np.random.default_rng(0)
    traits = [Data(name, first, 30) for name, first in (("here", 0), ("there", 2000)) for _ in range(10)]
    traits += [Data("half", 0, 500), Data("half", 0, 400)]
    found = families([[each] for each in traits], 200_000, 1)
    assert [[each.name for each in family] for family in found] == [["here"] * 10, ["there"] * 10]
