"""False interactions on real genotypes, for traits with a polygenic interaction and unequal variances."""

import numpy as np
import pandas as pd
import pytest

import mmr2

LEVELS = (0.05, 1e-3, 1e-4, 1e-5)
SHAPES = {
    "normal": lambda z, rng: z,
    "lognormal": lambda z, rng: np.exp(z),
    "count": lambda z, rng: rng.poisson(np.exp(1 + 0.6 * z)).astype(float),
}
TRAITS = {"two": 100, "covariate": 100, "four": 100, "ten": 50}


@pytest.fixture(scope="module")
def panel(shared):
    """Every eighth marker of maize DROPS, and a root of their kinship."""
    geno = pd.read_csv(
        shared / "data/maize_drops/geno.tsv.gz", sep="\t", index_col=0, usecols=range(0, 41_723, 8)
    )
    centred = (geno - geno.mean()).to_numpy()
    values, vectors = np.linalg.eigh(centred @ centred.T)
    return geno, vectors * np.sqrt(np.maximum(values, 0) / values.mean())


def null_traits(design, shape, ids, root, count, seed=0):
    """Residual SDs differ threefold. In trials, so do the scales, and environments fall into two kinds."""
    rng, n = np.random.default_rng(seed), len(ids)
    if design in ("two", "covariate"):
        line = np.arange(n)
        x = rng.normal(size=n) if design == "covariate" else np.where(rng.random(n) < 0.3, 1.0, -1.0)
        column, loadings = x, np.column_stack([np.ones(n), 0.7 * x])
        sd, scale = 3 ** (np.clip(x, -2, 2) / np.ptp(np.clip(x, -2, 2))), np.ones(n)
    else:
        levels = {"four": 4, "ten": 10}[design]
        level, line = np.nonzero(rng.random((levels, n)) > 0.2)
        column, own = [f"E{each}" for each in level], np.eye(levels)[level]
        loadings = np.column_stack([np.ones(len(line)), 0.6 * (-1) ** level, 0.6 * own])
        sd, scale = np.geomspace(0.5, 1.5, levels)[level], rng.permutation(np.geomspace(1, 3, levels))[level]
    traits = {}
    for index in range(count):
        genetic = (root @ rng.normal(size=(n, loadings.shape[1])))[line]
        z = (
            (loadings * genetic).sum(axis=1)
            + 0.4 * rng.normal(size=n)[line]
            + sd * rng.normal(size=len(line))
        )
        traits[f"t{index}"] = scale * SHAPES[shape](z / z.std(), rng)
    return pd.DataFrame({"where": column} | traits, pd.Index(ids[line], name="id"))


def error_rates(panel, design, shape, count, seed=0, **options):
    """By test: rejections over their expectation at each level, and the share of traits with a hit."""
    geno, root = panel
    pheno = null_traits(design, shape, geno.index, root, count, seed)
    study = mmr2.load_study(pheno=pheno, geno=geno, threads=1)
    analysis = mmr2.analyze(study, compare=False, interaction="where", **options)
    assert not analysis.failed
    rates = {}
    for test in ("interaction", "main", "joint"):
        p = np.concatenate([scan.table[f"p_{test}"].dropna() for scan in analysis.scans])
        hit = (analysis.scan_summary[f"hits_{test}"] > 0).mean()
        rates[test] = [*((p <= level).mean() / level for level in LEVELS), hit]
    return pd.DataFrame(rates, [*LEVELS, "hit"]).T


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("design", TRAITS)
def test_the_default_holds(panel, design, shape):
    rates = error_rates(panel, design, shape, TRAITS[design])
    print(f"\n{design}, {shape}\n{rates.round(2)}")
    assert rates[0.05].between(0.7, 1.15).all()
    assert (rates[1e-3] < 1.4).all()
    assert (rates["hit"] <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / TRAITS[design])).all()


@pytest.mark.slow
@pytest.mark.parametrize(("design", "method"), [("two", "reml"), ("covariate", "reml"), ("four", "p3d")])
def test_simpler_models_do_not(panel, design, method):
    rates = error_rates(panel, design, "normal", 20, method=method)
    print(f"\n{design}, {method}\n{rates.round(2)}")
    assert rates.loc["interaction", 1e-3] > 1.4
