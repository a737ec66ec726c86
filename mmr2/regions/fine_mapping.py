"""Credible sets around the loci of one scan, on data freed of covariates, structure and kinship."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.lmm.calibrated.linear import LinearTest
from mmr2.lmm.calibrated.logistic import LogisticTest
from mmr2.lmm.model import MixedModel
from mmr2.loci.clumping import Locus
from mmr2.markers import MarkerSet
from mmr2.regions.genome import Genome, passing, unit_rows
from mmr2.regions.susie import EFFECTS, susie
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.plain import calibration
from mmr2.wording import listed

FLANK_MARKERS = 200
_MOST_MARKERS, _FEWEST_KEPT, _MOST_CELLS = 5000, 500, 20_000_000
# A marker with less than this share of its length left is one that the model holds.
_COLLINEAR = 1e-3


@dataclass(frozen=True, eq=False)
class Decorrelated:
    """A trait as the scan tests it, with errors made independent by the covariance without any marker."""

    test: LinearTest | LogisticTest
    n: int

    @classmethod
    def of(cls, model: MixedModel, options: ScanOptions) -> "Decorrelated":
        n = len(model.y) - model.full_rank_x.shape[1] + 1
        if calibrated := calibration(model, options):
            return cls(calibrated.test, n)
        model = model.restricted
        return cls(LinearTest.of(model.spectrum, model.full_rank_x, model.y), n)

    @property
    def y(self) -> Floats:
        test = self.test
        return test.residual if isinstance(test, LinearTest) else test.whiten(test.fit.working[None, :])[0]

    def markers(self, centred: Floats) -> tuple[Ints, Floats]:
        """The places of the markers that the model does not span, and their rows at length 1."""
        white = self.test.whiten(centred.astype(float))
        left = np.linalg.norm(white, axis=1) / np.linalg.norm(centred, axis=1)
        kept = np.flatnonzero(left > _COLLINEAR * left.max(initial=0))
        return kept, unit_rows(white[kept])


@dataclass(frozen=True, eq=False)
class FineMap:
    pip: pd.Series
    """By row of the marker table."""
    sets: pd.DataFrame
    """locus, set, row, coverage, purity and r2_lead of each marker of each set."""
    notes: list[str]


def fine_map(
    data: Decorrelated, markers: MarkerSet, genome: Genome, loci: Sequence[Locus], flank: float, p: pd.Series
) -> FineMap:
    """``p`` has the scan's p-values by row, and ``flank`` is in the unit of the positions."""
    most = int(np.clip(_MOST_CELLS // markers.n_individuals, _FEWEST_KEPT, _MOST_MARKERS))
    pips, sets, doubts = [pd.Series([], dtype=float)], [], dict[str, list[str]]()
    for members, window in _windows(genome, loci, flank):
        leads = np.array([loci[member].rows[0] for member in members])
        if crowded := len(window) > most:
            ranks = np.where(np.isin(window, leads), -1, p.reindex(window).fillna(2))
            window = window[np.sort(np.argsort(ranks, kind="stable")[:most])]
        rows, centred = passing(markers, window)
        kept, x = data.markers(centred)
        if len(kept) == 0:
            continue
        fit = susie(x, data.y, data.n, known_variance=isinstance(data.test, LogisticTest))
        pips.append(pd.Series(fit.pip, rows[kept]))
        for found in fit.sets:
            inside = kept[found.markers]
            r2 = np.minimum((unit_rows(centred[inside]) @ unit_rows(markers.centred(leads)).T) ** 2, 1)
            closest = int((fit.pip[found.markers] @ r2).argmax())
            columns = {"coverage": found.coverage, "purity": found.purity, "r2_lead": r2[:, closest]}
            sets.append((members[closest] + 1, {"row": rows[inside], **columns}))
        for doubt, holds in {
            f"used only the {most:,} markers with the smallest p-values": crowded,
            f"found {EFFECTS} signals, the most it looks for, and there may be more": len(fit.sets)
            == EFFECTS,
            "had not converged": not fit.converged,
        }.items():
            if holds:
                doubts.setdefault(doubt, []).append(genome.table["marker"].iloc[leads[0]])
    sets.sort(key=lambda each: each[0])
    parts = [
        pd.DataFrame({"locus": locus, "set": number, **rest}) for number, (locus, rest) in enumerate(sets, 1)
    ]
    empty = pd.DataFrame(columns=["locus", "set", "row", "coverage", "purity", "r2_lead"], dtype=int)
    notes = [f"Around {listed(names)}, fine-mapping {doubt}." for doubt, names in doubts.items()]
    return FineMap(pd.concat(pips), pd.concat(parts, ignore_index=True) if parts else empty, notes)


def _windows(genome: Genome, loci: Sequence[Locus], flank: float) -> list[tuple[list[int], Ints]]:
    """Loci, by their places in ``loci``, with the rows around their hits. Loci that share a row go together.

    Fitted apart, each would claim its neighbour's signal too.
    """
    windows: dict[str, list[tuple[list[int], np.ndarray]]] = {}
    for index, locus in enumerate(loci):
        if (chromosome := genome.chromosome_of(locus.rows[0])) is None:
            continue
        members, inside = [index], np.zeros(len(chromosome.rows), bool)
        for position in genome.positions[genome.placed(locus.rows)]:
            here = chromosome.between(position, position)
            inside[max(here.start - FLANK_MARKERS, 0) : here.stop + FLANK_MARKERS] = True
            inside[chromosome.between(position - flank, position + flank)] = True
        apart = []
        for others, theirs in windows.get(chromosome.name, []):
            if (inside & theirs).any():
                members, inside = sorted(members + others), inside | theirs
            else:
                apart.append((others, theirs))
        windows[chromosome.name] = [*apart, (members, inside)]
    return sorted(
        (
            (members, genome.chromosomes[name].rows[inside])
            for name in windows
            for members, inside in windows[name]
        ),
        key=lambda window: window[0],
    )
