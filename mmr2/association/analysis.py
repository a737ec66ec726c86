"""``scan`` and ``analyze``: the comparison, the scans and their loci, in one pass over the traits."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace

from mmr2.association.result import Analysis
from mmr2.comparison.options import INFLATION_MARKERS, CompareOptions
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.io.types import FilePath, TableSource
from mmr2.loci.options import ExplainOptions
from mmr2.models.engine import Work, engine_notes, start_run, with_engine
from mmr2.models.model import UNCORRECTED, Model, Q
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.regions.options import RegionOptions
from mmr2.scanning.analysis import ScanStep
from mmr2.scanning.options import Method, ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.wording import as_names, listed


@documented(ScanOptions)
def scan(
    study: Study,
    *,
    trait: str | Sequence[str] | None = None,
    model: str | None = None,
    method: Method = "calibrated",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: FilePath | None = None,
    family: str = "auto",
    threshold: str | float | None = None,
    joint: bool = False,
    interaction: str | None = None,
    keep_p: float | None = None,
) -> Scan:
    """Test every marker for one trait, re-estimating the variance ratio for each.

    ``analyze`` scans several traits or models in one pass.

    Parameters
    ----------
    trait : str
        May be left out when the study has only one.
    model : {"Q", "K", "P", "Q+K", "P+K", "none", "best"}
        By default Q+K when there is a Q, else P+K. "best" is the one that ``compare`` recommends.
    checkpoint : path
        A folder that keeps finished blocks. The same call continues from them; any other is refused.
    joint : bool
        Fit the traits together, which gives a ``JointScan``; see docs/joint.md.
    """
    options = ScanOptions.among(locals())
    study, options = _with_interaction(study, options, trait)
    if len(traits := study.select_traits(trait)) > 1 and not joint:
        raise InputError(f"scan takes one trait; choose among {listed(traits)}, or call analyze for several.")
    if len({name.upper() for name in as_names(model or ())}) > 1:
        raise InputError("scan takes one model; call analyze for several.")
    whole = analyze(
        study, trait=traits, model=model, compare=False, checkpoint=checkpoint, joint=joint, **vars(options)
    )
    found, notes = whole.scans[0], engine_notes(whole.study)
    return replace(found, notes=(*found.notes, *notes)) if notes else found


@documented(ScanOptions, CompareOptions, ExplainOptions, MultiLocusOptions, RegionOptions)
def analyze(
    study: Study,
    *,
    trait: str | Sequence[str] | None = None,
    model: str | Sequence[str] | None = None,
    compare: bool = True,
    scan: bool | None = None,
    method: Method = "calibrated",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: FilePath | None = None,
    bootstrap: int = 0,
    inflation_markers: int | None = None,
    loci: bool | None = None,
    clump_r2: float = 0.2,
    clump_kb: float | None = None,
    explain: str | Sequence[str] = (),
    explain_file: FilePath | None = None,
    forward: int = 0,
    family: str = "auto",
    threshold: str | float | None = None,
    partition: TableSource | None = None,
    joint: bool = False,
    interaction: str | None = None,
    keep_p: float | None = None,
    multi_locus: str | Sequence[str] = (),
    genes: FilePath | None = None,
    gene_kb: float | None = None,
    fine_map: bool = False,
) -> Analysis:
    """Compare the models and scan the markers, sharing the work between traits and models.

    Parameters
    ----------
    trait, model : str or list of str, optional
        By default every trait, scanned under the default model of ``scan``. "best" is for each trait the
        one that the comparison recommends.
    compare, scan : bool
        Which parts to run. By default markers are scanned when the study has genotypes.
    checkpoint : path
        As in ``scan``.
    explain_file : path
        Names further markers to ``explain``, one on each line.
    joint : bool
        Fit the traits together, which gives a ``JointAnalysis``; see docs/joint.md.
    """
    options = ScanOptions.among(locals())
    methods, around = MultiLocusOptions.among(locals()), RegionOptions.among(locals())
    following = {
        "--loci": loci,
        "--forward": forward,
        "--multi-locus": methods.multi_locus,
        "--genes": genes is not None,
        "--fine-map": fine_map,
    }
    follower = next((flag for flag, given in following.items() if given), None)
    if scan is None:
        scan = study.markers is not None or not compare or bool(model or follower or interaction)
    if scan:
        study, options = _with_interaction(study, options, trait)
    traits, interaction = study.select_traits(trait), options.interaction
    scan_step = ScanStep
    if interaction is not None:
        from mmr2.interaction.analysis import InteractionStep

        if not scan:
            raise InputError("interaction works on a scan, but scan is off.")
        if follower:
            raise InputError(
                f"{follower} follows main effects, so it cannot go with --interaction. Leave it out."
            )
        scan_step, loci = InteractionStep, False
    if not (compare or scan):
        raise InputError("compare and scan are both off, so there is nothing to do.")
    if (loci or forward) and not scan:
        raise InputError("loci and forward work on a scan, but scan is off.")
    if follower and not scan:
        raise InputError(f"{follower} works on a scan, but scan is off.")
    if loci is False and (genes is not None or fine_map):
        raise InputError("--genes and --fine-map work on loci, so they cannot go with --no-loci.")
    if (bootstrap or partition is not None) and not compare:
        raise InputError(
            f"{'bootstrap' if bootstrap else 'partition'} works on the comparison, but compare is off."
        )
    exact_only = {
        "--joint": joint,
        "--bootstrap": bootstrap,
        "--partition": partition is not None,
        "--forward": forward,
        "--multi-locus": methods.multi_locus,
        "--fine-map": fine_map,
        **_exact_only(options),
    }
    study = with_engine(study, _work(study, traits, None if compare else model, options, exact_only))
    if joint:
        from mmr2.joint.analysis import analyze_jointly

        return analyze_jointly(study, locals(), scan=scan)  # type: ignore[return-value]
    if iterative := study.relationships.is_implicit:
        from mmr2.association.iterative.steps import IterativeExplainStep, IterativeScanStep

        scan_step = IterativeScanStep
    scanning = scan_step(study, traits, model, options, checkpoint) if scan else None
    choosing = scanning is not None and scanning.wants_best
    if inflation_markers and not (compare or choosing):
        raise InputError("inflation_markers works on the comparison, but compare is off.")
    # Steps load when they are asked for, so that a plain scan does not pay for them.
    comparing = explaining = selecting = surveying = None
    if compare or choosing:
        from mmr2.comparison.analysis import CompareStep

        tested = INFLATION_MARKERS * scan if inflation_markers is None else inflation_markers
        comparing = CompareStep(study, CompareOptions(bootstrap, tested), options.plain, partition)
    loci = (compare and scan) or genes is not None or fine_map if loci is None else loci
    if loci or forward or len(explain) or explain_file:
        from mmr2.io.effects.marker_list import read_marker_list
        from mmr2.loci.analysis import ExplainStep

        names = as_names(explain) + (read_marker_list(explain_file) if explain_file else ())
        explain_step = IterativeExplainStep if iterative else ExplainStep
        explaining = explain_step(study, ExplainOptions(loci, clump_r2, clump_kb, names, forward), options)
    if methods.multi_locus:
        from mmr2.multilocus.analysis import MultiLocusStep

        selecting = MultiLocusStep(study, methods, options)
    if explaining and loci:
        from mmr2.regions.analysis import RegionStep

        surveying = RegionStep(study, around, options, explaining)

    run = start_run(
        study, traits, [each for step in (comparing, scanning, explaining) if step for each in step.models]
    )
    if scanning:
        scanning.prepare(run)
    with scanning.keeping() if iterative and isinstance(scanning, IterativeScanStep) else nullcontext():
        for group in run.groups():
            usable = comparing.solve(group, run) if comparing else group
            best = comparing.recommended(usable) if comparing and choosing else {}
            scans = scanning.solve(usable, run, best) if scanning else []
            usable = [each for each in usable if each.trait not in run.failed]
            if explaining:
                explaining.solve(usable, run, scans)
            selected = selecting.solve(usable, run, scans) if selecting else {}
            if surveying:
                surveying.solve(usable, run, scans, selected)
    return Analysis(
        study=study,
        scans=scanning.result(run) if scanning else (),
        comparison=comparing.result(run) if comparing and compare else None,
        failed=run.failed,
        explanation=explaining.result(run) if explaining else None,
        multi_locus=selecting.result(run) if selecting else None,
        regions=surveying.result(run) if surveying else None,
        _analysed=tuple(data for group in run.checked for data in group),
    )


def _exact_only(options: ScanOptions) -> dict[str, object]:
    return {
        "--interaction": options.interaction is not None,
        f"--method {options.method}": not options.calibrated,
        f"--coding {options.coding}": options.coding != "additive",
        "--missing drop": options.missing == "drop",
        "--permutations": options.permutations,
        "--threshold effective": options.rule == "effective",
    }


def _work(
    study: Study,
    traits: Sequence[str],
    models: str | Sequence[str] | None,
    options: ScanOptions,
    exact_only: Mapping[str, object],
) -> Work:
    """``models`` are the only ones to be fitted, if that is known."""
    names, plain = {name.upper() for name in as_names(models or ())}, (UNCORRECTED, Model((Q,)))
    parts = study.marker_table["chrom"].nunique() if options.loco and study.genotypes else 0
    return Work(
        len(traits), 1 + parts, exact_only, not names or bool(names - {m.name.upper() for m in plain})
    )


def _with_interaction(
    study: Study, options: ScanOptions, trait: str | Sequence[str] | None
) -> tuple[Study, ScanOptions]:
    """The column that the call names, or else the one that the study was loaded with, as a covariate."""
    column = study.options.interaction if options.interaction is None else options.interaction
    if column is None:
        return study, options
    from mmr2.interaction.column import with_column

    if not isinstance(column, str):
        raise InputError("interaction takes the name of one column.")
    if column in as_names(() if trait is None else trait):
        raise InputError(f"{column!r} cannot be both --interaction and --trait. Leave out one of them.")
    return with_column(study, column), replace(options, interaction=column)
