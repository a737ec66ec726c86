"""The choices that go beyond the five fits and the scan."""

from dataclasses import dataclass

from mmr2.errors import InputError
from mmr2.wording import check_bootstrap, check_count, check_range

INFLATION_MARKERS = 5000


@dataclass(frozen=True)
class CompareOptions:
    """See ``compare`` for the meaning of each."""

    bootstrap: int = 0
    inflation_markers: int = 0

    def __post_init__(self) -> None:
        check_bootstrap(self.bootstrap)
        check_count("--inflation-markers", self.inflation_markers)


@dataclass(frozen=True)
class ExplainOptions:
    """See ``analyze`` for the meaning of each."""

    loci: bool = False
    clump_r2: float = 0.2
    clump_kb: float | None = None
    explain: tuple[str, ...] = ()
    forward: int = 0

    def __post_init__(self) -> None:
        check_range("--clump-r2", self.clump_r2, 0, 1)
        check_count("--forward", self.forward)
        if self.clump_kb is not None and not self.clump_kb >= 0:
            raise InputError(f"--clump-kb is {self.clump_kb}; it must be zero or more.")

    @property
    def clump_reach(self) -> str:
        return "on its chromosome" if self.clump_kb is None else f"within {self.clump_kb:,g} kb"
