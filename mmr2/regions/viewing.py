"""Makes the view of a region from a scan and the genotypes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.markers import MarkerSet
from mmr2.regions.genome import Chromosome, enough_for_ld, evenly, passing, unit_rows
from mmr2.regions.panel import Panel
from mmr2.regions.view import Region
from mmr2.scanning.result import Scan

MOST_POINTS, MOST_IN_TRIANGLE = 800, 40
_DECIMALS = 3


def tests_by_row(scan: Scan) -> pd.DataFrame:
    """``p_value``, ``beta`` and ``se``, by row of the marker table."""
    tests = scan.table[["p_value", "beta", "se"]].set_axis(scan.marker_rows)
    if tests.index.is_unique:
        return tests
    # A coding with two directions tests a marker twice.
    tests = tests.sort_values("p_value", kind="stable")
    return tests[~tests.index.duplicated()]


@dataclass(frozen=True, eq=False)
class Viewer:
    """For one scan. ``p``, ``pip`` and ``sets`` are indexed by row of the marker table."""

    panel: Panel
    scan: Scan
    markers: MarkerSet
    p: pd.Series
    pip: pd.Series
    sets: pd.Series

    def around(self, chromosome: Chromosome, lead: int, hits: Ints) -> Region:
        """A marker's surroundings, widened to hold nearby ``hits`` and credible sets."""
        others = np.concatenate([hits, np.intersect1d(self.sets.index.to_numpy(int), chromosome.rows)])
        return self.region(chromosome, *self.panel.view(chromosome, lead, others), lead)

    def region(self, chromosome: Chromosome, low: float, high: float, lead: int | None) -> Region:
        """Without a ``lead``, the marker with the smallest p-value is that."""
        rows, sample = chromosome.rows[chromosome.between(low, high)], enough_for_ld(self.markers)
        p = self.p.reindex(rows).to_numpy(float)
        if lead is None and not np.isnan(p).all():
            lead = int(rows[np.nanargmin(p)])
        rank = np.where(
            rows == lead, -2, np.where(np.isin(rows, self.sets.index), -1, np.nan_to_num(p, nan=2))
        )
        # Under --keep-p a marker without a p-value may have been tested, so only the filters can tell.
        usable = np.flatnonzero((rank < 2) | (self.scan.options.keep_p is not None))
        shown = usable[_strongest_and_spread(rank[usable], MOST_POINTS, MOST_POINTS // 2)]
        if self.scan.options.keep_p is None:
            sample = replace(sample, maf=0, max_missing=1)  # they have passed, among all the individuals
        rows, centred = passing(sample, rows[shown])
        return self._described(chromosome, low, high, lead, rows, unit_rows(centred))

    def _described(
        self, chromosome: Chromosome, low: float, high: float, lead: int | None, rows: Ints, unit: Floats
    ) -> Region:
        r2, p = np.full(len(rows), np.nan), self.p.reindex(rows).to_numpy(float)
        if lead is not None:
            r2 = (unit @ unit_rows(enough_for_ld(self.markers).centred(np.array([lead])))[0]) ** 2
        rank = np.where(rows == lead, -1, np.nan_to_num(p, nan=2))
        corners = _strongest_and_spread(rank, MOST_IN_TRIANGLE, MOST_IN_TRIANGLE // 5)
        first, second = np.triu_indices(len(corners), 1)
        between = (unit[corners] @ unit[corners].T).astype(float)[first, second] ** 2
        markers = self.panel.described(rows, "marker pos").assign(
            p_value=p,
            r2_lead=r2.round(_DECIMALS),
            is_lead=rows == lead,
            pip=self.pip.reindex(rows).to_numpy(float),
            set=pd.array(self.sets.reindex(rows), "Int64"),
            ld_index=pd.Series(range(len(corners)), corners, "Int64"),
        )
        scan, genes = self.scan, self.panel.candidates
        return Region(
            scan.trait,
            scan.model,
            scan.transform,
            chromosome.name,
            low,
            high,
            self.panel.genome.unit,
            scan.thresholds.hit,
            markers,
            ld=pd.DataFrame({"first": first, "second": second, "r2": between.round(_DECIMALS)}),
            genes=None if genes is None else genes.between(chromosome.name, low, high),
        )


def _strongest_and_spread(rank: Floats, most: int, strongest: int) -> Ints:
    """The places, in order, of the ``strongest`` lowest ranks and of an even sample of the others."""
    order = np.argsort(rank, kind="stable")
    rest = np.sort(order[strongest:])
    return np.union1d(order[:strongest], rest[evenly(len(rest), most - strongest)])
