"""False hits of the joint tests on real genotypes. `make test-slow` prints the table of docs/joint.md."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from mmr2.io import read_genotypes
from mmr2.lmm.multitrait.calibrated import Calibrated
from mmr2.lmm.multitrait.fitting import estimate
from mmr2.lmm.multitrait.markers import JointKernel
from mmr2.lmm.multitrait.traits import Traits
from mmr2.lmm.random_effects import RandomEffects
from mmr2.lmm.records import Records
from tests.support import centred_kinship, random_dosages

# The file, and the steps between the individuals and between the markers that are kept.
PANELS = {
    "maize": ("maize/mdp_genotype.hmp.txt", 1, 1),
    "arabidopsis96": ("arabidopsis96/snps.tsv.gz", 1, 1),
    "maize_drops": ("maize_drops/geno.tsv.gz", 1, 8),
}


def with_outlier(y, rng):
    y[rng.integers(len(y)), 0] += 6 * y[:, 0].std()
    return y


SHAPES = {
    "normal": lambda y, rng: y,
    "log-normal": lambda y, rng: np.exp(y),
    "count": lambda y, rng: rng.poisson(np.exp(y)).astype(float),
    "outlier": with_outlier,
    "gaps": lambda y, rng: np.where(rng.random(y.shape) < 0.2, np.nan, y),
    "disjoint": lambda y, rng: np.where(
        rng.permutation(len(y))[:, None] % y.shape[1] == range(y.shape[1]), y, np.nan
    ),
}


class Panel:
    """The P+K model, and traits with h² = 0.5, correlations of 0.8 and 0.4, and no marker effect."""

    def __init__(self, dosages):
        frequency = np.nanmean(dosages, axis=0) / 2
        dosages = dosages[:, (np.abs(frequency - 0.5) <= 0.45) & (np.isnan(dosages).mean(axis=0) <= 0.2)]
        dosages = np.where(np.isnan(dosages), np.nanmean(dosages, axis=0), dosages)
        effects = RandomEffects(kinship := centred_kinship(dosages), Records.one_each(len(dosages)))
        self.spectrum, self.centred = effects.spectrum(1.0), (dosages - dosages.mean(axis=0)).T
        values, vectors = np.linalg.eigh(kinship / effects.kinship_scale)
        self.root, self.x = vectors * np.sqrt(values.clip(0)), np.c_[np.ones(len(values)), vectors[:, -3:]]

    def draw(self, rng, traits):
        genetic, residual = (
            rng.normal(size=(len(self.x), traits)) @ np.linalg.cholesky(r + (1 - r) * np.eye(traits)).T
            for r in (0.8, 0.4)
        )
        return (self.root @ genetic + residual) / np.sqrt(2)

    @cache  # noqa: B019
    def markers(self, rows):
        """The model and markers among some individuals, as a scan takes them."""
        if len(rows) == len(self.x):
            return self.spectrum, self.spectrum.rotate_markers(self.centred)
        root = self.root[list(rows)]
        spectrum = RandomEffects(root @ root.T, Records.one_each(len(rows))).spectrum(1.0)
        return spectrum, spectrum.rotate_markers(self.centred[:, rows])

    def p_values(self, y, *, wald=False):
        """(3, markers) of the default test, or of Wald's. Only the three best markers are fitted again."""
        rows = np.flatnonzero(~np.isnan(y).all(axis=1))
        spectrum, rotated = self.markers(tuple(rows))
        y, x, common = y[rows], self.x[rows], np.nanstd(y, axis=0)
        designs = [x] * y.shape[1]
        given = estimate(Traits.of(spectrum, y, designs), restricted=True)
        calibrated = None if wald else Calibrated.of(given, y, designs, [x[:, :1]] * y.shape[1])
        if calibrated and not calibrated.wald:
            return JointKernel.of(calibrated.solution).effects(rotated).p_values(common, len(y) - x.shape[1])
        kernel = JointKernel.of(given)
        effects = kernel.effects(rotated)
        p = effects.p_values(common)
        for best in np.argsort(p[0])[:3]:
            p[:, best] = kernel.refit(rotated[best], effects.usable[best])[0].p_values(common)[:, 0]
        return p

    def false_hits(self, traits, shape, sets, *, wald=False):
        """The sets with a Bonferroni hit, and the tests under 1e-4 over those expected, for each test."""
        rng, hits, small = np.random.default_rng(3), 0, 0
        for _ in range(sets):
            p = self.p_values(SHAPES[shape](self.draw(rng, traits), rng), wald=wald)
            self.markers.cache_clear() if shape == "gaps" else None
            hits, small = hits + (np.nanmin(p, axis=1) < 0.05 / p.shape[1]), small + (p < 1e-4).mean(axis=1)
        return hits, small / sets / 1e-4


@cache
def real_panel(shared, name):
    file, individuals, markers = PANELS[name]
    read = read_genotypes(shared / "data" / file)
    return Panel(read.dosages.read(0, len(read.markers)).T[::individuals, ::markers].astype(float))


@pytest.mark.parametrize("shape", ["normal", "log-normal", "gaps"])
def test_each_test_rejects_at_its_level(shape):
    rng = np.random.default_rng(0)
    panel = Panel(random_dosages(rng, 80, 400))
    p = np.hstack([panel.p_values(SHAPES[shape](panel.draw(rng, 3), rng)) for _ in range(20)])
    np.testing.assert_allclose((p < 0.05).mean(axis=1), 0.05, atol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("name", PANELS)
@pytest.mark.parametrize(
    ("traits", "shape"),
    [*((2, shape) for shape in SHAPES), *((10, shape) for shape in ("normal", "log-normal"))],
)
def test_false_hits_of_the_default_test(shared, name, traits, shape):
    hits, excess = real_panel(shared, name).false_hits(traits, shape, sets := 200 if traits == 2 else 100)
    print(f"{name}, {traits} traits, {shape}: {hits / sets}; at 1e-4 {excess.round(2)}")
    assert stats.binomtest(int(hits.max()), sets, 0.05, alternative="greater").pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "sets"), [("normal", 400), ("outlier", 200)])
def test_the_wald_test_holds_where_it_becomes_the_default(mouse_bed, shape, sets):
    read, rng = read_genotypes(mouse_bed), np.random.default_rng(0)
    some = np.sort(rng.permutation(len(read.samples))[:1000])
    panel = Panel(read.dosages.read(0, len(read.markers)).T[some].astype(float))
    hits, excess = panel.false_hits(2, shape, sets)
    print(f"mouse, 2 traits, {shape}: {hits / sets}; at 1e-4 {excess.round(2)}")
    assert stats.binomtest(int(hits.max()), sets, 0.05, alternative="greater").pvalue > 0.001


@pytest.mark.slow
def test_the_wald_test_is_liberal_in_a_small_panel(shared):
    hits, _ = real_panel(shared, "arabidopsis96").false_hits(2, "normal", sets := 200, wald=True)
    print(f"arabidopsis96, 2 traits, normal, --method reml: {hits / sets}")
    assert hits[0] > 0.05 * sets
