"""The step of ``analyze`` that runs the multi-locus methods."""

from collections.abc import Mapping, Sequence

from mmr2.arrays import Ints
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.multilocus.result import MultiLocus
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study


class MultiLocusStep:
    def __init__(self, study: Study, options: MultiLocusOptions, scanning: ScanOptions) -> None:
        raise NotImplementedError

    def solve(self, group: Sequence[Problem], run: Run, scans: Sequence[Scan]) -> Mapping[str, Ints]:
        """Returns each trait's significant markers, best first, as rows of the marker table."""
        raise NotImplementedError

    def result(self, run: Run) -> MultiLocus:
        raise NotImplementedError
