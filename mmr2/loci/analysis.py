"""``explain``: the R² of chosen markers, and of the loci that a scan finds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from mmr2.compute.memory import require_memory
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.io.genotypes.positions import base_pairs_in
from mmr2.loci.clumping import LOCUS_COLUMNS, Locus
from mmr2.loci.gene_action import GENE_ACTION_COLUMNS
from mmr2.loci.marker_r2 import JOINT_COLUMNS, MARKER_R2_COLUMNS
from mmr2.loci.options import ExplainOptions
from mmr2.loci.result import Explanation
from mmr2.loci.solver import Explained, Explainer
from mmr2.models.model import UNCORRECTED
from mmr2.models.problem import Problem
from mmr2.models.run import Run, all_failed
from mmr2.models.sources import possible_models
from mmr2.notes import Note, about_traits
from mmr2.scanning.options import Method, ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.wording import as_names

_SET = ["trait", "source", "scan_model"]
_COLUMNS = {
    "loci": ["trait", "model", *LOCUS_COLUMNS],
    "marker_r2": [*_SET, *MARKER_R2_COLUMNS],
    "joint_r2": [*_SET, *JOINT_COLUMNS],
    "gene_action": ["trait", "model", *GENE_ACTION_COLUMNS],
    "forward": [
        *("trait", "model", "step", "marker", "chrom", "pos", "p_value"),
        *("r2_lr", "r2_lr_gain", "h2", "bic", "ebic", "selected"),
    ],
}


@documented(ScanOptions)
def explain(
    study: Study,
    markers: str | Iterable[str],
    *,
    trait: str | Sequence[str] | None = None,
    condition: str | Sequence[str] = (),
    method: Method = "calibrated",
    family: str = "auto",
) -> Explanation:
    """The R²LR of some markers under every model: each alone, all jointly, and each given the others.

    No marker is filtered out. Coding is additive, and a missing call takes the marker's mean.

    Parameters
    ----------
    markers : str or list of str
    trait : str or list of str, optional
        By default every trait. One that fails is named in ``notes``; when all do, InputError is raised.
    """
    if not (names := as_names(markers)):
        raise InputError("explain needs the name of at least one marker.")
    traits = study.select_traits(trait)
    step = ExplainStep(study, ExplainOptions(explain=names), ScanOptions.among(locals()))
    run = Run(study, traits, step.models)
    for group in run.groups():
        step.solve(group, run, ())
    step.failed |= run.failed
    if len(step.failed) == len(traits):
        raise all_failed(step.failed)
    return step.result(run)


def clump_reach(study: Study, options: ExplainOptions) -> float | None:
    if options.clump_kb is None or not options.loci or study.genotypes is None:
        return None
    return 1000 * options.clump_kb / base_pairs_in(study.genotypes, "--clump-kb")


class ExplainStep:
    """Collects results one group of traits at a time. A trait that fails here keeps its other results."""

    _explainer_type = Explainer

    def __init__(self, study: Study, options: ExplainOptions, scanning: ScanOptions) -> None:
        self.study, self.options, self.models = study, options, (UNCORRECTED, *possible_models(study))
        self.failed: dict[str, str] = {}
        if study.relationships.single_step:
            raise InputError("--explain needs genotypes for everyone, so it cannot go with --single-step.")
        self._given = study.find_markers(list(dict.fromkeys(options.explain)))
        self._held, self._testing = study.find_markers(scanning.condition), scanning.plain
        self._found: dict[str, Explained] = defaultdict(Explained)
        self.reach = clump_reach(study, options)
        require_memory(0 if study.relationships.is_implicit else len(study.individuals))

    def solve(self, group: Sequence[Problem], run: Run, scans: Sequence[Scan]) -> None:
        for problem in group:
            found, own = self._found[problem.trait], [scan for scan in scans if scan.trait == problem.trait]
            explainer = self._explainer_type(
                problem,
                self.models,
                self.options,
                self._testing,
                self.study.marker_table,
                self.reach,
                run.runner,
                found,
            )
            try:
                explainer.explain(own, self._given, self._held)
            except InputError as error:
                self.failed[problem.trait] = str(error)

    def loci_of(self, scan: Scan) -> list[Locus]:
        """Those of a scan that ``solve`` has seen, in the order of their numbers."""
        return self._found[scan.trait].loci.get(scan.model, [])

    def result(self, run: Run) -> Explanation:
        found = {trait: self._found[trait] for trait in run.traits}
        for trait, reason in self.failed.items():
            found[trait].notes.append(f"The R² of markers was not computed. {reason}")

        def table(name: str) -> pd.DataFrame:
            parts = [part.assign(trait=trait) for trait, one in found.items() for part in one.tables[name]]
            whole = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
            return whole.reindex(columns=_COLUMNS[name])

        return Explanation(
            study=self.study,
            loci=table("loci") if self.options.loci else None,
            marker_r2=table("marker_r2"),
            joint_r2=table("joint_r2"),
            forward=table("forward") if self.options.forward else None,
            marker_rows={
                (trait, name): row for trait in found for name, row in found[trait].marker_rows.items()
            },
            options=self.options,
            notes=about_traits({trait: map(Note, one.notes) for trait, one in found.items()}),
            gene_action=actions if len(actions := table("gene_action")) else None,
        )
