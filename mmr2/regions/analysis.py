"""The step of ``analyze`` that looks around each locus."""

from collections.abc import Mapping, Sequence

from mmr2.arrays import Ints
from mmr2.loci.analysis import ExplainStep
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.regions.options import RegionOptions
from mmr2.regions.result import Regions
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study


class RegionStep:
    def __init__(
        self, study: Study, options: RegionOptions, scanning: ScanOptions, loci: ExplainStep
    ) -> None:
        pass

    def solve(
        self, group: Sequence[Problem], run: Run, scans: Sequence[Scan], selected: Mapping[str, Ints]
    ) -> None:
        """``selected`` has each trait's multi-locus finds, as rows of the marker table."""

    def result(self, run: Run) -> Regions | None:
        return None
