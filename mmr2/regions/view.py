"""All that the figure of one stretch of a chromosome shows."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """Made by ``Regions.region``, and drawn by ``mmr2.plots.plot_region``.

    Attributes
    ----------
    start, end : float
        In ``unit``, which is that of the map.
    threshold : float
        The p-value that makes a hit.
    markers : DataFrame
        ``marker``, ``pos``, ``p_value``, ``r2_lead``, ``is_lead``, ``pip``, ``set``, and ``ld_index`` for
        those in ``ld``. Of very many, the strongest and an even sample of the rest.
    ld : DataFrame
        ``r2`` of the markers whose ``ld_index`` is ``first`` and ``second``.
    genes : DataFrame or None
        ``gene``, ``name``, ``strand``, and ``start`` and ``end`` in base pairs.
    """

    trait: str
    model: str
    transform: str
    chrom: str
    start: float
    end: float
    unit: str
    threshold: float
    markers: pd.DataFrame
    ld: pd.DataFrame
    genes: pd.DataFrame | None

    def __repr__(self) -> str:
        return f"Region {self.chrom}:{self.start:,.12g}-{self.end:,.12g} of {self.trait} under {self.model}"
