"""The exact steps, with the iterative scanner and explainer put in."""

from contextlib import AbstractContextManager

from mmr2.association.iterative.explainer import IterativeExplainer
from mmr2.loci.analysis import ExplainStep
from mmr2.models.run import Run
from mmr2.scanning.analysis import ScanStep
from mmr2.scanning.iterative.solver import IterativeScanner


class IterativeScanStep(ScanStep):
    _scanner_type = IterativeScanner

    def keeping(self, run: Run) -> AbstractContextManager[None]:
        """There is no K to compute first, so the checkpoint keeps what the solvers find as they go."""
        return self._in_checkpoint()


class IterativeExplainStep(ExplainStep):
    _explainer_type = IterativeExplainer
