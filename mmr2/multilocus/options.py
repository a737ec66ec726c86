"""Which multi-locus methods to run."""

from dataclasses import dataclass

from mmr2.declared import Options, option
from mmr2.wording import check_choice

METHODS = {"mlmm": "MLMM", "farmcpu": "FarmCPU", "blink": "BLINK"}
"""Each method's name in options and tables, and in a sentence."""
MOST_TIMES = 7
"""Among several selected markers, one may have a p-value of up to this many times the scan's threshold."""


@dataclass(frozen=True)
class MultiLocusOptions(Options):
    multi_locus: tuple[str, ...] = option((), "A multi-locus method: mlmm, farmcpu or blink.", "METHOD")

    def __post_init__(self) -> None:
        super().__post_init__()
        methods = tuple(dict.fromkeys(str(name).lower() for name in self.multi_locus))
        for name in methods:
            check_choice("--multi-locus", name, METHODS)
        object.__setattr__(self, "multi_locus", methods)
