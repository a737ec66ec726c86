"""``scan`` and ``analyze``: the entry points that test markers."""

from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from mmr2.association.result import Analysis
from mmr2.compute.checkpoint import Checkpoint
from mmr2.compute.memory import require_memory
from mmr2.errors import InputError
from mmr2.lmm.kernel import Method
from mmr2.models.problem import all_failed, group_by_individuals, prepare_relationships, select_models, terms
from mmr2.progress import track
from mmr2.scanning.solver import Scanner
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.fingerprint import fingerprint
from mmr2.study.study import Study
from mmr2.wording import as_names, listed

# These load when they are asked for, so that a plain scan does not pay for them.
if TYPE_CHECKING:
    from mmr2.comparison.solver import ModelFitter
    from mmr2.loci.solver import Explainer


def scan(
    study: Study,
    *,
    trait: str | None = None,
    model: str | None = None,
    method: Method = "ml",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: str | PathLike[str] | None = None,
) -> Scan:
    """Test every marker for one trait, re-estimating the variance ratio for each.

    ``analyze`` scans several traits or models in one pass.

    Parameters
    ----------
    trait : str
        May be left out when the study has only one.
    model : {"Q", "K", "P", "Q+K", "P+K", "none"}
        By default Q+K when there is a Q, else P+K.
    method : {"ml", "reml", "p3d"}
        What ``beta``, ``se``, ``h2`` and ``p_value`` come from: the likelihood ratio, a Wald test at each
        marker's REML ratio, or one at the REML ratio without a marker. ``lrt`` and R²LR always come from ML.
    coding : {"additive", "genotypic"}
        A marker as a dosage, or as classes.
    missing : {"mean", "drop"}
        Give a missing call the marker's mean, or refit without that individual.
    loco : bool
        Test each chromosome against a K from the other chromosomes.
    condition : str or list of str
        Markers to hold in the model.
    permutations : int
        Permutations for a genome-wide threshold that keeps the kinship structure.
    alpha : float
        The level of the genome-wide thresholds.
    checkpoint : path
        A folder that keeps finished blocks. The same call continues from them; any other is refused.
    """
    traits = study.select_traits(trait)
    if len(traits) > 1:
        raise InputError(f"scan takes one trait; choose among {listed(traits)}, or call analyze for several.")
    models = select_models(_with_markers(study), model)
    if len(models) > 1:
        raise InputError("scan takes one model; call analyze for several.")
    options = ScanOptions(method, coding, missing, loco, as_names(condition), permutations, alpha)
    return _run(study, traits, None, _scanner(study, traits, models, options, checkpoint)).scans[0]


def analyze(
    study: Study,
    *,
    trait: str | Sequence[str] | None = None,
    model: str | Sequence[str] | None = None,
    compare: bool = True,
    scan: bool | None = None,
    method: Method = "ml",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: str | PathLike[str] | None = None,
    bootstrap: int = 0,
    inflation_markers: int | None = None,
    loci: bool | None = None,
    clump_r2: float = 0.2,
    clump_kb: float | None = None,
    explain: str | Sequence[str] = (),
    explain_file: str | PathLike[str] | None = None,
    forward: int = 0,
) -> Analysis:
    """Compare the models and scan the markers, sharing the work between traits and models.

    Parameters
    ----------
    trait, model : str or list of str, optional
        By default every trait, scanned under the default model of ``scan``.
    compare, scan : bool
        Which parts to run. By default markers are scanned when the study has genotypes.
    bootstrap, inflation_markers : int
        As in ``compare``. When markers are scanned, inflation is by default measured on 5,000.
    loci : bool
        Clump the hits into loci and give the R² of their leads. By default when both parts run.
    clump_r2, clump_kb : float
        A hit joins a lead on its chromosome at this LD r² or more, and within this distance if one is given.
    explain, explain_file : list of str, and path
        Markers whose single, joint and conditional R² are wanted, by name or in a file.
    forward : int
        Select up to this many markers one by one under each scan's model, stopping by the extended BIC.

    The other parameters are those of ``scan``.
    """
    traits = study.select_traits(trait)
    options = ScanOptions(method, coding, missing, loco, as_names(condition), permutations, alpha)
    if scan is None:
        scan = study.markers is not None or not compare or bool(model or loci or forward)
    if not (compare or scan):
        raise InputError("compare and scan are both off, so there is nothing to do.")
    if (loci or forward) and not scan:
        raise InputError("loci and forward work on a scan, but scan is off.")
    if (bootstrap or inflation_markers) and not compare:
        raise InputError("bootstrap and inflation_markers work on the comparison, but compare is off.")
    fitter = _fitter(study, traits, bootstrap, inflation_markers, scanning=scan) if compare else None
    loci = compare and scan if loci is None else loci
    scanner = explainer = None
    if loci or forward or len(explain) or explain_file:
        from mmr2.io.effects.marker_list import read_marker_list
        from mmr2.loci.solver import Explainer
        from mmr2.loci.options import ExplainOptions

        names = as_names(explain) + (read_marker_list(explain_file) if explain_file else ())
        wanted = ExplainOptions(loci, clump_r2, clump_kb, names, forward)
        explainer = Explainer(study, wanted, options.condition)
    if scan:
        scanner = _scanner(study, traits, select_models(_with_markers(study), model), options, checkpoint)
    return _run(study, traits, fitter, scanner, explainer)


def _fitter(
    study: Study, traits: Sequence[str], bootstrap: int, inflation_markers: int | None, *, scanning: bool
) -> "ModelFitter":
    from mmr2.comparison.solver import ModelFitter
    from mmr2.comparison.options import INFLATION_MARKERS, CompareOptions

    if inflation_markers is None:
        inflation_markers = INFLATION_MARKERS if scanning else 0
    return ModelFitter(study, traits, CompareOptions(bootstrap, inflation_markers))


def _with_markers(study: Study) -> Study:
    if study.markers is None:
        raise InputError("A scan needs genotypes. Add --geno.")
    return study


def _scanner(
    study: Study,
    traits: Sequence[str],
    models: Sequence[str],
    options: ScanOptions,
    folder: str | PathLike[str] | None,
) -> Scanner:
    require_memory(
        len(study.individuals) if any("K" in terms(model) for model in models) else 0,
        markers=len(study.marker_table),
        scans=len(traits) * len(models),
    )
    if folder is None:
        return Scanner(study, models, options)
    job = fingerprint(study) | asdict(options) | {"trait": traits, "model": models}
    checkpoint = Checkpoint.open(Path(folder), job)
    scanner = Scanner(study, models, options, checkpoint)
    with study.relationships.kept_in(checkpoint):
        prepare_relationships(study, models)
    return scanner


def _run(
    study: Study,
    traits: Sequence[str],
    fitter: "ModelFitter | None",
    scanner: Scanner | None,
    explainer: "Explainer | None" = None,
) -> Analysis:
    failed: dict[str, str] = {}
    scans: list[Scan] = []
    groups = group_by_individuals(study, traits, failed)
    for group in track(groups, "Traits", len(groups)):
        usable = group if fitter is None else fitter.fit(group, failed)
        if scanner is not None:
            scans += scanner.scan(usable, failed)
        if explainer is not None:
            explainer.note_failures(
                explainer.explain([trait for trait in usable if trait not in failed], scans)
            )
    if scanner is not None:
        if not scans:
            raise all_failed(failed)
        models = scanner.models
        scans.sort(key=lambda found: (traits.index(found.trait), models.index(found.model)))
    comparison = None if fitter is None else fitter.comparison(failed)
    explanation = None if explainer is None else explainer.explanation(traits)
    return Analysis(study, comparison, tuple(scans), failed, explanation)
