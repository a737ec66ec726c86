"""Which multi-locus methods to run."""

from dataclasses import dataclass

from mmr2.declared import Options, option


@dataclass(frozen=True)
class MultiLocusOptions(Options):
    multi_locus: tuple[str, ...] = option((), "A multi-locus method: mlmm, farmcpu or blink.", "METHOD")
