"""Which markers to explain a trait by."""

from dataclasses import dataclass

from mmr2.declared import Options, option
from mmr2.errors import InputError


@dataclass(frozen=True)
class ExplainOptions(Options):
    loci: bool = option(False, "Clump hits into loci and give their leads' R². On in analyze, off in scan.")
    clump_r2: float = option(
        0.2, "Lowest LD r² at which a hit joins a lead on its chromosome.", "R2", within=(0, 1)
    )
    clump_kb: float | None = option(
        None, "Farthest that a hit can be from its lead; by default the whole chromosome.", "KB"
    )
    explain: tuple[str, ...] = option((), "A marker to give single, joint and conditional R².", "MARKER")
    forward: int = option(
        0, "Select up to this many markers one by one, stopping by the extended BIC.", least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.clump_kb is not None and not self.clump_kb >= 0:
            raise InputError(f"--clump-kb is {self.clump_kb}; it must be zero or more.")

    @property
    def clump_reach(self) -> str:
        return "on its chromosome" if self.clump_kb is None else f"within {self.clump_kb:,g} kb"
