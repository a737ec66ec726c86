"""The fits and tests against dense matrices among records, and against GEMMA."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mmr2
from mmr2.lmm.environments.fixed import FixedTest
from mmr2.lmm.environments.layout import Layout
from mmr2.lmm.environments.null import Null
from mmr2.lmm.records import Records
from tests.support import centred_kinship, dense_maximum, dense_profile, frames, random_dosages, require

LINES = 40
GEMMA_EXAMPLES = Path("/usr/share/doc/gemma/example")


def layout_of(design, rng):
    """Unbalanced and weighted, with records in no order."""
    repeats = 1 if design.startswith("single") else 5
    owner = rng.permutation(np.repeat(np.arange(LINES), repeats))
    level = rng.integers(3, size=len(owner))
    level = owner % 3 if design == "nested" else np.arange(len(owner)) if "continuous" in design else level
    values = None if design in ("single", "trial", "nested") else np.linspace(-1, 2, level.max() + 1)
    return Layout(Records(owner, rng.uniform(0.5, 2, len(owner))), level, values)


def dense_v(layout, terms, values):
    owner, cell = layout.records.owner, layout.cells.owner
    v = np.diag(layout.spread[cell] @ values[len(terms) :] / layout.records.weights)
    for term, variance in zip(terms, values, strict=False):
        v += variance * term.matrix[np.ix_(owner, owner)] * np.outer(term.loading[cell], term.loading[cell])
    return v


def gls(y, x, v):
    information = x.T @ np.linalg.solve(v, x)
    beta = np.linalg.solve(information, x.T @ np.linalg.solve(v, y))
    return beta, np.linalg.inv(information), (y - x @ beta) @ np.linalg.solve(v, y - x @ beta)


@pytest.mark.parametrize("design", ["single", "single continuous", "trial", "nested", "doses", "continuous"])
def test_fits_and_tests_equal_dense_algebra(design):
    rng = np.random.default_rng(1)
    dosages, layout = random_dosages(rng, LINES, 200), layout_of(design, rng)
    terms = layout.terms([("K", centred_kinship(dosages) + 0.05)], line_effect=True)
    basis, n = layout.basis[layout.level], len(layout.level)
    x = np.column_stack([basis, rng.normal(size=n)])
    y = 5 + np.linalg.cholesky(
        dense_v(layout, terms, np.ones(len(terms) + layout.spread.shape[1]))
    ) @ rng.normal(size=n)

    def loglik(values, restricted):
        beta, covariance, _ = gls(y, x, v := dense_v(layout, terms, values))
        return (
            stats.multivariate_normal.logpdf(y, x @ beta, v)
            + restricted * np.linalg.slogdet(covariance)[1] / 2
        )

    for restricted in (False, True):
        point = Null(layout, terms, x, y, restricted).maximum()
        top = loglik(point.values, restricted)
        for step in 1e-3 * np.eye(len(point.values)):
            assert loglik(point.values + step, restricted) < top + 1e-7
            assert (point.values - step).min() < 0 or loglik(point.values - step, restricted) < top + 1e-7
        if not restricted:
            fit = point.summary(["K"])
            assert fit.loglik == pytest.approx(top, abs=1e-7)
            np.testing.assert_allclose(
                fit.beta, gls(y, x, dense_v(layout, terms, point.values))[0], atol=1e-7
            )

    marker, v, k = rng.binomial(2, 0.4, LINES), dense_v(layout, terms, point.values), basis.shape[1]
    found = FixedTest.of(point)((marker - marker.mean())[None, :], np.ones((1, k), bool))
    g, df = (marker - marker.mean())[layout.records.owner, None], n - x.shape[1]
    null, main, full = (gls(y, np.column_stack([x, *more]), v) for more in ([], [g], [g * basis]))
    np.testing.assert_allclose(found["coefficients"][0], full[0][-k:], atol=1e-7)
    np.testing.assert_allclose(found["covariance"][0], full[1][-k:, -k:] * full[2] / (df - k), atol=1e-7)
    assert found["beta_main"][0] == pytest.approx(main[0][-1])
    tests = {
        "main": (null, main, 1, df - 1),
        "interaction": (main, full, k - 1, df - k),
        "joint": (null, full, k, df - k),
    }
    for name, (small, large, own, left) in tests.items():
        assert found[f"p_{name}"][0] == pytest.approx(
            stats.f.sf((small[2] / large[2] - 1) * left / own, own, left)
        )


@pytest.mark.parametrize("method", ["ml", "reml", "p3d"])
def test_a_covariate_under_the_exact_methods(method):
    rng = np.random.default_rng(2)
    dosages, age = random_dosages(rng, 60, 100), rng.uniform(20, 60, 60)
    kinship = centred_kinship(dosages)
    y = np.linalg.cholesky(2 * kinship + np.eye(60)) @ rng.normal(size=60)
    study = mmr2.load_study(**frames(dosages, y=y, age=age))
    scan = mmr2.scan(study, model="K", method=method, interaction="age")
    row, kinship = scan.table.loc[scan.table["p_value"].idxmin()], study.kinship.to_numpy()
    kinship = kinship + (np.trace(kinship) - kinship.sum()) / 60**2
    g = dosages[:, int(row["marker"][1:])]
    x = np.column_stack([np.ones(60), age, g, g * age])
    lrt = 2 * np.diff([dense_maximum(y, x[:, :count], kinship)[1] for count in (3, 4)])[0]
    ratio = dense_maximum(y, x[:, : 2 if method == "p3d" else 4], kinship, method != "ml")[0]
    _, beta, covariance = dense_profile(y, x, np.eye(60) + ratio * kinship)
    f = np.expm1(lrt / 60) * 56 if method == "ml" else beta[3] ** 2 / covariance[3, 3]
    high = beta[2] + beta[3] * np.quantile(age, 0.9)
    expected = [lrt, beta[3], covariance[3, 3] ** 0.5, stats.f.sf(f, 1, 56), high]
    np.testing.assert_allclose(
        row[["lrt", "beta", "se", "p_value", "beta_at_high"]].astype(float), expected, rtol=1e-3
    )


def test_mice_by_sex_equal_gemmas(shared, tmp_path):
    require((GEMMA_EXAMPLES / "mouse_hs1940.bed.gz").exists(), "gemma-doc is not installed")
    from bed_reader import open_bed

    for name in (f"mouse_hs1940.{suffix}" for suffix in ("bed", "bim", "fam")):
        (tmp_path / name).write_bytes(gzip.decompress((GEMMA_EXAMPLES / f"{name}.gz").read_bytes()))
    fam = pd.read_csv(tmp_path / "mouse_hs1940.fam", sep=r"\s+", header=None, index_col=1).rename_axis("id")
    names = pd.read_csv(tmp_path / "mouse_hs1940.bim", sep=r"\s+", header=None)[1]
    with open_bed(tmp_path / "mouse_hs1940.bed", iid_count=len(fam), sid_count=len(names)) as bed:
        geno = pd.DataFrame(bed.read(), fam.index, names)
    used = geno[(shared / "data/mouse/kinship_markers.txt").read_text().split()[1:]].astype(float)
    used = (used - used.mean()).fillna(0)
    expected = pd.read_csv(shared / "reference/gxe_mouse_scan.tsv", sep="\t")
    study = mmr2.load_study(
        pheno=pd.DataFrame({"y": fam[5], "sex": fam[4]}),
        geno=geno[expected["rs"]],
        kinship=used @ used.T / used.shape[1],
        maf=0.01,
    )
    found = mmr2.scan(study, model="K", method="reml", interaction="sex").table
    errors = {
        "p": np.log10(found["p_interaction"] / expected["p_dense"]),
        "beta": found["beta_interaction"] - expected["beta_dense"],
        "se": found["se_interaction"] - expected["se_dense"],
    }
    print(worst := pd.DataFrame(errors).abs().max(skipna=False))
    assert (worst < 1e-5).all()
