"""The choices that go beyond the five fits."""

from dataclasses import dataclass

from mmr2.declared import Options, option
from mmr2.wording import check_bootstrap

INFLATION_MARKERS = 5000
"""How many markers ``analyze`` tests under every model."""


@dataclass(frozen=True)
class CompareOptions(Options):
    bootstrap: int = option(
        0, "Replicates for 95% intervals; try 1000. They cover R², overlaps and differences.", least=0
    )
    inflation_markers: int = option(
        0,
        f"Markers tested under every model to recommend one; {INFLATION_MARKERS} in analyze. 0 uses BIC "
        f"alone.",
        least=0,
    )
    partition: str | None = option(
        None,
        "What each part of the genome explains: chromosome, or a file of markers and their sets.",
        "PARTS",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_bootstrap(self.bootstrap)
