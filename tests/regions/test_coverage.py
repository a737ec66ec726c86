"""How often a 95% credible set holds a causal marker, on real genotypes. The table of docs/genes.md."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.io import read_genotypes

CAUSAL, BY_CAUSAL, BY_BACKGROUND = 8, 0.5, 0.2
PANELS = {
    "maize": ("maize/mdp_genotype.hmp.txt", None),
    "maize_drops": ("maize_drops/geno.tsv.gz", "maize_drops/map.tsv.gz"),
    "arabidopsis96": ("arabidopsis96/snps.tsv.gz", None),
}
# Each takes the genetic value and a normal error.
SHAPES = {
    "normal": lambda genetic, error: genetic + error,
    "skewed": lambda genetic, error: np.exp(genetic + error),
    "skewed_errors": lambda genetic, error: genetic + error.std() * standard(np.exp(standard(error))),
    "two_values": lambda genetic, error: (standard(genetic + error) > 0.5) * 1.0,
}


def standard(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def simulate(shared, panel, shape, traits, seed=0):
    """A row for each credible set, and the number of loci."""
    geno, map = (name and shared / "data" / name for name in PANELS[panel])
    genotypes, rng = read_genotypes(geno, map=map), np.random.default_rng(seed)
    calls = np.vstack(list(genotypes.blocks())).T.astype(float)
    mean, called = np.nanmean(calls, axis=0), ~np.isnan(calls)
    common = np.flatnonzero((np.abs(mean - 1) <= 0.8) & (called.mean(axis=0) >= 0.9))
    x, names = (
        standard(np.where(called, calls, mean)[:, common]),
        genotypes.markers["marker"].to_numpy()[common],
    )
    causal, pheno = {}, {}
    for trait in (f"t{number}" for number in range(traits)):
        chosen = rng.choice(len(common), CAUSAL, replace=False)
        genetic = np.sqrt(BY_CAUSAL) * standard(x[:, chosen] @ rng.normal(size=CAUSAL))
        genetic += np.sqrt(BY_BACKGROUND) * standard(x @ rng.normal(size=len(common)))
        error = np.sqrt(1 - BY_CAUSAL - BY_BACKGROUND) * rng.normal(size=len(x))
        causal[trait], pheno[trait] = set(names[chosen]), SHAPES[shape](genetic, error)
    study = mmr2.load_study(pheno=pd.DataFrame(pheno, genotypes.samples), geno=genotypes, threads=1)
    regions = mmr2.analyze(study, compare=False, fine_map=True).regions
    sets = regions.credible_sets
    sets["causal"] = [
        marker in causal[trait] for trait, marker in zip(sets["trait"], sets["marker"], strict=True)
    ]
    summary = {"holds": ("causal", "any"), "size": ("pip", "size"), "r2_lead": ("r2_lead", "max")}
    return sets.groupby(["trait", "set"]).agg(**summary), len(regions.loci)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("panel", "traits"), [("maize", 100), ("maize_drops", 150), ("arabidopsis96", 300)])
def test_credible_sets_hold_a_causal_marker(shared, panel, traits, shape):
    # Two values in 96 lines seldom give a hit.
    traits *= 3 if (panel, shape) == ("arabidopsis96", "two_values") else 1
    sets, loci = simulate(shared, panel, shape, traits)
    print(f"{panel}, {shape}: {sets['holds'].mean():.3f} of {len(sets)} sets in {loci} loci, ", end="")
    print(f"median size {sets['size'].median():g}")
    assert len(sets) >= 50
    assert sets["holds"].mean() >= 0.9
