"""A whole simulated association panel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.simulate.inbreds import Inbreds, numbered, simulate_inbreds, simulate_map
from mmr2.simulate.species import SPECIES
from mmr2.simulate.traits import simulate_covariates, simulate_trait
from mmr2.wording import check_choice

ID_PREFIX = "SIM_"
MIN_INDIVIDUALS = 10
MIN_MARKERS = 20
DEMO_SEED = 2


@dataclass(frozen=True, repr=False)
class SimulatedPanel:
    """The inputs of a study, and the truth behind them. Individuals' IDs are the index."""

    pheno: pd.DataFrame
    geno: pd.DataFrame
    """Individuals × markers: copies of the effect allele, NaN where the call is missing."""
    map: pd.DataFrame
    """``marker chrom pos effect_allele other_allele``."""
    q: pd.DataFrame
    """Each line's expected ancestry, the mean of its parents'."""
    kinship: pd.DataFrame
    """Twice the share of alleles identical in state, before any call went missing."""
    covariates: pd.DataFrame
    qtl: pd.DataFrame
    """``trait``, the map's columns, ``beta`` per effect allele, and ``variance_share`` of the trait."""

    def __repr__(self) -> str:
        individuals, markers = self.geno.shape
        traits = ", ".join(self.pheno.columns)
        return f"SimulatedPanel({individuals:,} inbred lines, {markers:,} markers; traits {traits})"


def simulate_panel(
    *,
    kind: str = "maize",
    individuals: int | None = None,
    markers: int | None = None,
    qtl: int = 3,
    h2: float = 0.75,
    missing: float = 0.02,
    seed: int = 0,
) -> SimulatedPanel:
    """Simulate inbred lines in admixed groups and families, with linked markers and three traits.

    Ancestry matters much to the first trait, hardly at all to the second, and somewhat to the third.

    Parameters
    ----------
    kind
        ``"maize"`` (280 lines, 3,000 markers, 3 groups) or ``"arabidopsis"`` (96, 5,000, 6).
    individuals, markers
        Sizes other than the kind's. ``geno`` takes 4 bytes a call.
    qtl
        Loci of large effect for each trait.
    h2
        Share of each trait's variance that comes from ancestry, polygenes and QTL together. The parts
        are scaled one by one, so chance correlation among them moves the realised share a little.
    missing
        Share of genotype calls, and of trait values, that are missing.
    seed
        The same seed gives the same panel.
    """
    check_choice("--kind", kind, SPECIES)
    species = SPECIES[kind]
    individuals = species.individuals if individuals is None else individuals
    markers = species.markers if markers is None else markers
    _check_options(individuals, markers, qtl, h2, missing, seed)
    rng = np.random.default_rng(seed)
    ids = pd.Index(numbered(ID_PREFIX, individuals), name="id")
    marker_map = simulate_map(species, markers, rng)
    lines = simulate_inbreds(species, individuals, marker_map, rng)
    covariates = simulate_covariates(ids, rng)
    traits = {p.name: simulate_trait(p, lines, covariates, qtl=qtl, h2=h2, rng=rng) for p in species.traits}
    pheno = pd.DataFrame({name: values.round(3) for name, (values, _) in traits.items()}, index=ids)
    truth = pd.concat([loci for _, loci in traits.values()]).join(marker_map).reset_index(drop=True)
    return SimulatedPanel(
        pheno=pheno.mask(rng.random(pheno.shape) < missing),
        geno=pd.DataFrame(_calls(lines, missing, rng), index=ids, columns=marker_map["marker"], copy=False),
        map=marker_map,
        q=pd.DataFrame(lines.ancestry.round(4), index=ids, columns=numbered("Q", species.groups)),
        kinship=pd.DataFrame(_identity_in_state(lines).round(4), index=ids, columns=list(ids)),
        covariates=covariates,
        qtl=truth[["trait", *marker_map.columns, "beta", "variance_share"]],
    )


def demo_panel() -> SimulatedPanel:
    """The small maize-like panel behind ``mmr2 demo`` and the example files."""
    return simulate_panel(individuals=200, markers=1500, seed=DEMO_SEED)


def _check_options(individuals: int, markers: int, qtl: int, h2: float, missing: float, seed: int) -> None:
    rules = (
        ("individuals", individuals, individuals >= MIN_INDIVIDUALS, f"at least {MIN_INDIVIDUALS}"),
        ("markers", markers, markers >= MIN_MARKERS, f"at least {MIN_MARKERS}"),
        ("qtl", qtl, qtl >= 0, "0 or more"),
        ("h2", h2, 0 <= h2 <= 1, "between 0 and 1"),
        ("missing", missing, 0 <= missing < 1, "at least 0 and below 1"),
        ("seed", seed, seed >= 0, "0 or more"),
    )
    for name, value, holds, rule in rules:
        if not holds:
            raise InputError(f"--{name} is {value}; it must be {rule}.")


def _calls(lines: Inbreds, missing: float, rng: np.random.Generator) -> Floats:
    calls = lines.dosages.astype(np.float32)
    for row in calls:
        row[rng.random(len(row)) < missing] = np.nan
    return calls


def _identity_in_state(lines: Inbreds, block: int = 4096) -> Floats:
    individuals, markers = lines.dosages.shape
    agreement = np.zeros((individuals, individuals))
    for start in range(0, markers, block):
        signs = lines.dosages[:, start : start + block].astype(np.float32) - 1
        agreement += signs @ signs.T
    return np.asarray(1 + agreement / markers)


def is_simulated(ids: pd.Index) -> bool:
    """The simulator's IDs mark its panels, whether they come as DataFrames or from files."""
    return bool(ids.str.fullmatch(ID_PREFIX + r"\d+").all())
