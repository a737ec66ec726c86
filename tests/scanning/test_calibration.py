"""False hits and power of the default test on real genotypes, for traits of many shapes.

`make test-slow` prints the tables of docs/scans.md.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mmr2
from mmr2.compute.runner import Runner
from mmr2.io import read_genotypes
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.steps import Calibrated
from mmr2.models.model import Model
from mmr2.models.run import Run
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import marker_tests

# The file, and the steps between the individuals and between the markers that are kept.
PANELS = {
    "maize": ("maize/mdp_genotype.hmp.txt", 1, 1),
    "arabidopsis96": ("arabidopsis96/snps.tsv.gz", 1, 1),
    "maize_drops": ("maize_drops/geno.tsv.gz", 2, 8),
}
SHAPES = {
    "normal": lambda u, rng: u,
    "log-normal": lambda u, rng: np.exp(u),
    "count": lambda u, rng: rng.poisson(np.exp(u)).astype(float),
    "ordinal": lambda u, rng: 1.0 + np.digitize(u, np.quantile(u, [0.4, 0.65, 0.85, 0.95])),
    "outlier": lambda u, rng: u + 6 * u.std() * (np.arange(len(u)) == rng.integers(len(u))),
    **{f"{share}%": lambda u, rng, s=share: 1.0 * (u > np.percentile(u, 100 - s)) for share in (50, 15, 5)},
}


@cache
def genotypes(shared, panel):
    file, individuals, markers = PANELS[panel]
    read = read_genotypes(shared / "data" / file)
    return (
        pd.DataFrame(read.dosages.read(0, len(read.markers)).T, read.samples)
        .iloc[::individuals, ::markers]
        .add_prefix("m")
    )


class Setting:
    """The P+K model on a panel, and liabilities with h² = 0.5 and no marker effect."""

    def __init__(self, geno, covariates):
        self.rng, n = np.random.default_rng(5), len(geno)
        pheno = pd.DataFrame(
            {
                "y": self.rng.normal(size=n),
                "age": self.rng.normal(size=n),
                "sex": self.rng.integers(2, size=n),
            },
            geno.index,
        )
        study = mmr2.load_study(pheno=pheno, geno=geno, covariate=["age", "sex"] * covariates)
        model = Model.named("P+K")
        ((problem,),) = Run(study, ["y"], [model]).groups()
        self.model, self.markers = problem.mixed_model(model), problem.markers
        kinship = study.kinship.to_numpy()
        values, vectors = np.linalg.eigh(kinship / (kinship.diagonal().mean() - kinship.mean()))
        self.root = vectors * np.sqrt(values.clip(0))
        self.mean = covariates * (0.4 * pheno["age"] + 0.8 * pheno["sex"]).to_numpy()

    def liability(self):
        genetic, residual = self.rng.normal(size=(2, len(self.root)))
        return self.mean + (self.root @ genetic + residual) / np.sqrt(2)

    def p_values(self, shape, traits, method="calibrated"):
        for _ in range(traits // 50):
            models = [replace(self.model, y=SHAPES[shape](self.liability(), self.rng)) for _ in range(50)]
            yield from marker_tests(self.markers, models, ScanOptions(method), Runner(1), "")[2]


def false_hits(p_values):
    return np.array([(p <= 0.05 / np.isfinite(p).sum()).sum() for p in p_values])


def assert_rare(hits):
    assert stats.binomtest(int((hits > 0).sum()), len(hits), 0.05, alternative="greater").pvalue > 0.01


@pytest.mark.parametrize("shape", ["log-normal", "15%"])
def test_false_hits_quickly(shared, shape):
    setting = Setting(genotypes(shared, "arabidopsis96").iloc[:, ::3], covariates=False)
    assert_rare(false_hits(setting.p_values(shape, 50)))
    assert (false_hits(setting.p_values(shape, 50, "ml")) > 0).mean() > 0.12


@pytest.mark.slow
@pytest.mark.parametrize("covariates", [False, True])
@pytest.mark.parametrize("panel", PANELS)
def test_false_hits(shared, panel, covariates):
    setting, cells, tails = Setting(genotypes(shared, panel), covariates), {}, []
    for shape in SHAPES:
        p_values = list(setting.p_values(shape, 300))
        cells[shape] = false_hits(p_values)
        tails.append(
            [np.mean([np.mean(p <= level) for p in p_values]) / level for level in (1e-2, 1e-3, 1e-4, 1e-5)]
        )
    print(panel, covariates, " | ".join(f"{(hits > 0).mean():.3f}" for hits in cells.values()))
    print("highest rate over nominal at 1e-2 … 1e-5:", np.max(tails, axis=0).round(2))
    print("most hits in one trait:", {shape: int(hits.max()) for shape, hits in cells.items()})
    for hits in cells.values():
        assert_rare(hits)


@pytest.mark.slow
@pytest.mark.parametrize("covariates", [False, True])
@pytest.mark.parametrize("panel", PANELS)
def test_power(shared, panel, covariates):
    """One random marker has an effect whose expected χ² would be 45 among unrelated individuals."""
    setting, found = Setting(genotypes(shared, panel), covariates), []
    centred = setting.markers.block(0, setting.markers.n_markers, double=True).centred
    for marker in centred[setting.rng.integers(len(centred), size=1000)]:
        u = setting.liability() + marker * np.sqrt(45 / (marker @ marker))
        tests = [LinearTest.of(setting.model.spectrum, setting.model.x, u)]  # which is P3D
        tests += [Calibrated.of(replace(setting.model, y=y), "auto").test for y in (u, np.exp(u))]
        found.append([test.test(marker[None, :])["p"][0] <= 0.05 / len(centred) for test in tests])
    p3d, normal, skewed = np.mean(found, axis=0)
    print(panel, covariates, f"{p3d:.2f} | {normal:.2f} | {skewed:.2f}")
    assert normal >= 0.95 * p3d
    assert skewed >= 0.85 * normal


OPTIONS = {
    "loco": {"loco": True},
    "genotypic": {"coding": "genotypic"},
    "drop": {"missing": "drop"},
    "effective": {"threshold": "effective"},
    "permutation": {"permutations": 39},
    "weights": {},
    "records": {},
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["normal", "log-normal"])
@pytest.mark.parametrize("name", OPTIONS)
def test_false_hits_with_other_options(shared, name, shape):
    geno = genotypes(shared, "maize_drops").iloc[:, ::4].copy()
    count, setting = geno.shape[1], Setting(geno, covariates=False)
    rng, reading, ids = setting.rng, {}, geno.index
    weights = rng.integers(1, 6, len(ids))
    draw = {
        # A polygenic effect on the chromosome left out is a true signal, so here there is none.
        "loco": lambda: rng.normal(size=len(ids)),
        "weights": lambda: (
            0.7 * setting.root @ rng.normal(size=len(ids)) + rng.normal(size=len(ids)) / weights**0.5
        ),
        "records": lambda: 0.8 * setting.liability().repeat(2) + 0.6 * rng.normal(size=len(ids)),
    }.get(name, setting.liability)
    if name == "drop":
        for rows in rng.integers(len(ids), size=(3, 10)):
            geno.iloc[rows, (start := rng.integers(count - 100)) : start + 100] = np.nan
    if name == "weights":
        reading = {"weights": "w"}
    if name == "records":
        ids, reading = ids.repeat(2), {"replicates": "records"}
    pheno = pd.DataFrame({f"t{index}": SHAPES[shape](draw(), rng) for index in range(300)}, ids)
    places = pd.DataFrame(
        {"marker": geno.columns, "chrom": 1 + np.arange(count) * 5 // count, "pos": np.arange(count) + 1}
    )
    study = mmr2.load_study(
        pheno=pheno.assign(w=weights) if name == "weights" else pheno, geno=geno, map=places, **reading
    )
    scans = mmr2.analyze(study, compare=False, **OPTIONS[name]).scans
    hits = np.array([len(scan.hits) for scan in scans])
    print(name, shape, f"{(hits > 0).mean():.3f}")
    assert_rare(hits)
