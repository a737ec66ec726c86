"""An ascertained case-control study under the liability-threshold model (Golan and Rosset 2013).

The paper draws individuals from the population until it has enough cases, which takes 1/K genomes for each.
Here each genome is drawn directly from its distribution given the status, by rejection from a proposal whose
allele frequencies are tilted towards that status. The distribution is the same, and the cost ignores K.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, log_ndtr, logit, ndtri

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.liability import check_proportion
from mmr2.simulate.inbreds import numbered
from mmr2.simulate.panel import ID_PREFIX, MIN_INDIVIDUALS, MIN_MARKERS
from mmr2.wording import check_range

_FAMILY_SIZE = 100
# Beyond this many families for each individual, two of the study hardly ever share one.
_MAX_FAMILIES_EACH = 10
_CHROMOSOMES = 10
_BLOCK_CELLS = 1 << 20
Calls = NDArray[np.int8]


@dataclass(frozen=True, repr=False)
class SimulatedCaseControl:
    """The inputs of a study, and the truth behind them. Individuals' IDs are the index."""

    pheno: pd.DataFrame
    """``status``: 1 for a case and 0 for a control."""
    geno: pd.DataFrame
    """Individuals × markers: copies of the effect allele, as int8."""
    map: pd.DataFrame
    """``marker chrom pos effect_allele other_allele``."""
    covariates: pd.DataFrame
    """``sex``, 0 or 1."""
    effects: pd.DataFrame
    """``marker``, its ``effect_allele_frequency`` in the population, and ``beta`` per effect allele."""
    h2: float
    prevalence: float

    def __repr__(self) -> str:
        cases, (individuals, markers) = int(self.pheno["status"].sum()), self.geno.shape
        return (
            f"SimulatedCaseControl({cases:,} cases, {individuals - cases:,} controls, {markers:,} markers; "
            f"h² {self.h2:g}, prevalence {self.prevalence:g})"
        )


def simulate_case_control(
    *,
    individuals: int = 4000,
    markers: int = 10_000,
    h2: float = 0.5,
    prevalence: float = 0.01,
    case_fraction: float = 0.5,
    structure: float = 0.0,
    sex_risk_ratio: float = 1.0,
    seed: int = 0,
) -> SimulatedCaseControl:
    """Simulate outbred cases and controls whose unlinked markers all affect a liability.

    Parameters
    ----------
    individuals, markers
        The size of the study. Allele frequencies are uniform between 0.05 and 0.5.
    h2
        Heritability of liability, whose variance includes the effect of sex. The normal effects of the
        standardised markers are scaled to give exactly this.
    prevalence, case_fraction
        The share of cases in the population, and in the study.
    structure
        The share of markers that each family of 100 in the population has in common; the paper uses 0.05.
    sex_risk_ratio
        The risk of sex 1 over that of sex 0. Each is half the population.
    seed
        The same seed gives the same study.
    """
    cases = _check_options(individuals, markers, h2, prevalence, case_fraction, structure, seed)
    thresholds = _thresholds_by_sex(prevalence, sex_risk_ratio)
    rng = np.random.default_rng(seed)
    genome = _Genome.draw(markers, _genetic_variance(h2, thresholds), rng)
    screened = max(cases / prevalence, (individuals - cases) / (1 - prevalence))
    count = min(math.ceil(screened / _FAMILY_SIZE), _MAX_FAMILIES_EACH * individuals) if structure else 1
    population = _Population(genome, thresholds, count, round(structure * markers), seed)

    status = rng.permutation(np.arange(individuals) < cases)
    calls, sex = np.empty((individuals, markers), np.int8), np.empty(individuals, int)
    for side, rows in ((1, np.flatnonzero(status)), (-1, np.flatnonzero(~status))):
        family, sex[rows] = population.choose(len(rows), side, rng)
        for level, threshold in enumerate(thresholds):
            alike = sex[rows] == level
            population.fill(calls, rows[alike], family[alike], _Proposal(genome, threshold, side), rng)

    ids, marker_map = pd.Index(numbered(ID_PREFIX, individuals), name="id"), _marker_map(markers)
    return SimulatedCaseControl(
        pheno=pd.DataFrame({"status": status.astype(int)}, ids),
        geno=pd.DataFrame(calls, ids, marker_map["marker"], copy=False),
        map=marker_map,
        covariates=pd.DataFrame({"sex": sex}, ids),
        effects=marker_map[["marker"]].assign(effect_allele_frequency=genome.frequency, beta=genome.beta),
        h2=h2,
        prevalence=prevalence,
    )


@dataclass(frozen=True, eq=False)
class _Genome:
    """Liability is Σ beta (calls − 2 frequency), of the given variance, plus noise up to variance 1."""

    frequency: Floats
    beta: Floats
    variance: float

    @classmethod
    def draw(cls, markers: int, variance: float, rng: np.random.Generator) -> "_Genome":
        frequency, effects = rng.uniform(0.05, 0.5, markers), rng.normal(size=markers)
        effects *= math.sqrt(variance) / np.linalg.norm(effects)
        return cls(frequency, effects / np.sqrt(2 * frequency * (1 - frequency)), variance)

    def values(self, calls: Calls, markers: Ints | slice = slice(None)) -> Floats:
        beta = self.beta[markers]
        return np.asarray(calls @ beta - 2 * self.frequency[markers] @ beta)


def _draw_calls(frequency: Floats, count: int, rng: np.random.Generator) -> Calls:
    uniform = rng.random((count, len(frequency)), np.float32)
    two, any_copy = (share.astype(np.float32) for share in (frequency**2, frequency * (2 - frequency)))
    return np.asarray((uniform < two).view(np.int8) + (uniform < any_copy).view(np.int8))


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Genomes of cases (``side`` 1) or controls (−1), whose density is the population's times Φ(u).

    u is the genetic value's distance past the threshold, in units of the noise. log Φ is concave, so it lies
    under its tangent; the exponential of a tangent factors over markers, and only shifts their frequencies.
    """

    genome: _Genome
    threshold: float
    side: int

    def _distance(self, values: Floats | float) -> Floats:
        return np.asarray(self.side * (values - self.threshold) / math.sqrt(1 - self.genome.variance))

    def _tilt(self, value: float) -> float:
        """The slope of log Φ(u) in the genetic value."""
        u = float(self._distance(value))
        hazard = math.exp(-(u**2) / 2 - log_ndtr(u)) / math.sqrt(2 * math.pi)
        return self.side * hazard / math.sqrt(1 - self.genome.variance)

    @cached_property
    def _tangent_point(self) -> float:
        """Any point is valid; the one at the proposal's own mean wastes the fewest draws."""
        from scipy.optimize import brentq

        reach = abs(self.threshold) + 2
        return float(brentq(lambda value: value - self.genome.variance * self._tilt(value), -reach, reach))

    @cached_property
    def frequency(self) -> Floats:
        shift = self._tilt(self._tangent_point) * self.genome.beta
        return np.asarray(expit(logit(self.genome.frequency) + shift))

    def acceptance(self, calls: Calls) -> Floats:
        values, point = self.genome.values(calls), self._tangent_point
        tangent = log_ndtr(self._distance(point)) + self._tilt(point) * (values - point)
        return np.asarray(np.exp(log_ndtr(self._distance(values)) - tangent))


@dataclass(frozen=True, eq=False)
class _Population:
    """Families whose members have the same calls at ``shared`` markers. Without structure there is one."""

    genome: _Genome
    thresholds: Floats
    families: int
    shared: int
    seed: int

    def _inheritance(self, family: int) -> tuple[Ints, Calls]:
        """The family's markers and calls, drawn again on each use so that none need be stored."""
        rng = np.random.default_rng([self.seed, 1, family])
        markers = rng.choice(len(self.genome.beta), self.shared, replace=False)
        return markers, _draw_calls(self.genome.frequency[markers], 1, rng)[0]

    @cached_property
    def _margins(self) -> Floats:
        """(families, sexes): mean liability past the threshold, in units of the variation within a family."""
        inherited = map(self._inheritance, range(self.families))
        means = np.array([self.genome.values(calls, markers) for markers, calls in inherited])
        within = 1 - self.genome.variance * self.shared / len(self.genome.beta)
        return np.asarray((means[:, None] - self.thresholds) / math.sqrt(within))

    def choose(self, count: int, side: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The family and sex of ``count`` cases or controls."""
        chance = np.exp(log_ndtr(side * self._margins)).ravel()
        family, sex = np.divmod(rng.choice(len(chance), count, p=chance / chance.sum()), 2)
        return family, sex

    def fill(
        self, calls: Calls, rows: Ints, family: Ints, proposal: _Proposal, rng: np.random.Generator
    ) -> None:
        waiting, size = np.arange(len(rows)), max(1, _BLOCK_CELLS // calls.shape[1])
        while len(waiting):
            turn, waiting = waiting[:size], waiting[size:]
            drawn = _draw_calls(proposal.frequency, len(turn), rng)
            if self.shared:
                for row, (markers, inherited) in zip(
                    drawn, map(self._inheritance, family[turn]), strict=True
                ):
                    row[markers] = inherited
            accepted = rng.random(len(turn)) < proposal.acceptance(drawn)
            calls[rows[turn[accepted]]] = drawn[accepted]
            waiting = np.concatenate([waiting, turn[~accepted]])


def _check_options(
    individuals: int, markers: int, h2: float, prevalence: float, fraction: float, structure: float, seed: int
) -> int:
    """Returns the number of cases."""
    check_range("--individuals", individuals, MIN_INDIVIDUALS, 10**7)
    check_range("--markers", markers, MIN_MARKERS, 10**8)
    check_range("--h2", h2, 0, 0.99)
    check_proportion("--prevalence", prevalence)
    check_range("--prevalence", prevalence, 1e-6, 0.999999)
    check_proportion("--case-fraction", fraction)
    check_range("--structure", structure, 0, 0.5)
    check_range("--seed", seed, 0, 2**63)
    cases = round(individuals * fraction)
    if cases in (0, individuals):
        raise InputError(
            f"--case-fraction {fraction:g} of {individuals:,} individuals is {cases:,} cases; a study needs "
            "both cases and controls."
        )
    return cases


def _thresholds_by_sex(prevalence: float, ratio: float) -> Floats:
    check_range("--sex-risk-ratio", ratio, 0.01, 100)
    risks = 2 * prevalence * np.array([1, ratio]) / (1 + ratio)
    if risks.max() >= 1:
        raise InputError(
            f"--sex-risk-ratio {ratio:g} at --prevalence {prevalence:g} gives one sex a risk of "
            f"{risks.max():.2f}. Bring the ratio closer to 1."
        )
    return np.asarray(-ndtri(risks))


def _genetic_variance(h2: float, thresholds: Floats) -> float:
    """σg² = h²(1 + σt²), on the scale where genes and noise have variance 1 together."""
    total = 1 + float(thresholds.var())
    if h2 * total > 0.99:
        raise InputError(
            f"Sex explains {1 - 1 / total:.0%} of liability at this --sex-risk-ratio, so --h2 can be at most "
            f"{math.floor(99 / total) / 100:g}."
        )
    return h2 * total


def _marker_map(markers: int) -> pd.DataFrame:
    chrom = np.arange(markers) * _CHROMOSOMES // markers
    place = np.arange(markers) - np.searchsorted(chrom, chrom)
    columns = {
        "marker": numbered("snp", markers),
        "chrom": (chrom + 1).astype(str),
        "pos": 1000 * (place + 1),
    }
    return pd.DataFrame(columns).assign(effect_allele="A", other_allele="G")
