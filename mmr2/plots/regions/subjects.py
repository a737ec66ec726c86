"""What the regional figures ask of a result, and the unit that they show positions in."""

from typing import Protocol, runtime_checkable

import pandas as pd

from mmr2.io.genotypes.positions import BASE_PAIRS, UNKNOWN_UNIT


class RegionLike(Protocol):
    @property
    def trait(self) -> str: ...
    @property
    def model(self) -> str: ...
    @property
    def transform(self) -> str: ...
    @property
    def chrom(self) -> str: ...
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...
    @property
    def unit(self) -> str: ...
    @property
    def threshold(self) -> float: ...
    @property
    def markers(self) -> pd.DataFrame: ...
    @property
    def ld(self) -> pd.DataFrame: ...
    @property
    def genes(self) -> pd.DataFrame | None: ...


@runtime_checkable
class RegionsLike(Protocol):
    def region(
        self, trait: str, where: str, *, model: str | None = None, flank: float | None = None
    ) -> RegionLike: ...


class AnalysisLike(Protocol):
    @property
    def regions(self) -> RegionsLike | None: ...


def shown_unit(unit: str, largest: float) -> tuple[str, float]:
    """The unit that suits positions up to ``largest``, and what to multiply them by."""
    if unit not in BASE_PAIRS:
        return "" if unit == UNKNOWN_UNIT else unit, 1.0
    shown = next((name for name in ("Mb", "kb") if largest * BASE_PAIRS[unit] >= BASE_PAIRS[name]), "bp")
    return shown, BASE_PAIRS[unit] / BASE_PAIRS[shown]


def distance_label(distance: float, unit: str) -> str:
    """Such as "23 kb"."""
    shown, factor = shown_unit(unit, distance)
    return f"{distance * factor:,.6g} {shown}".strip()
