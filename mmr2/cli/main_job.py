"""What ``analyze``, ``compare``, ``scan`` and ``demo`` have in common."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmr2.cli.options import accepted_by
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError
from mmr2.notes import Note

if TYPE_CHECKING:
    from mmr2.association.result import Analysis
    from mmr2.comparison.result import Comparison
    from mmr2.loci.result import Explanation

CHECKPOINT = ".mmr2-checkpoint"
_TRAITS_ADVISED = 8


def run(
    *,
    out: Path,
    overwrite: bool,
    report: bool,
    quiet: bool,
    format: str = "tsv",
    resume: bool | None = None,
    scheduler: str | None = None,
    **arguments: Any,
) -> None:
    """``arguments`` are those of ``load_study`` and ``analyze``. ``resume`` is None if not on offer."""
    from mmr2.association.analysis import analyze
    from mmr2.cli import resuming
    from mmr2.compute.checkpoint import discard, has_blocks
    from mmr2.compute.cluster import connect
    from mmr2.report.association.write import open_analysis_folder, write_analysis
    from mmr2.report.files.folder import recorded_job
    from mmr2.study.ids.settle import JOINED
    from mmr2.study.load import load_study

    terminal, checkpoint = Terminal(quiet), out / CHECKPOINT
    continuing = resuming.continues(checkpoint, resume=bool(resume), overwrite=overwrite)
    earlier = recorded_job(out) if resume and not (continuing or overwrite) else None
    folder = open_analysis_folder(out, report=report, overwrite=overwrite or continuing or bool(earlier))
    with connect(scheduler) as client, terminal.working(arguments.get("threads")):
        study = load_study(client=client, **accepted_by(load_study, arguments))
        terminal.notes(note for note in study.notes if note.is_warning or note.subject == JOINED)
        options = accepted_by(analyze, arguments)
        if resume is not None:
            folder.job = resuming.describe_job(study, options | {"report": report, "format": format})
        if earlier and folder.job:
            resuming.require_same_job(earlier, folder.job, out)
            if earlier.whole:
                discard(checkpoint)
                terminal.say(f"{out} already holds the finished result of this run. Nothing was changed.")
                terminal.notes(resuming.failures(out))
                return
        if not resume:
            discard(checkpoint)
        try:
            analysis = analyze(study, checkpoint=checkpoint, **options)
        except InputError:
            terminal.notes(study.notes)
            if not has_blocks(checkpoint):
                discard(checkpoint)
            raise
        write, summarise = _joint_output(format) if options.get("joint") else (write_analysis, _summarise)
        write(analysis, folder, report=report, format=format)
    discard(checkpoint)
    summarise(analysis, terminal)
    terminal.finish(out, report=report, failed=analysis.failed)


def _joint_output(format: str) -> tuple[Callable[..., None], Callable[..., None]]:
    from mmr2.cli.joint_summary import summarise_joint
    from mmr2.report.joint.write import write_joint

    return write_joint, partial(summarise_joint, format=format)


def _summarise(analysis: "Analysis", terminal: Terminal) -> None:
    comparison = analysis.comparison
    terminal.notes(analysis.notes)
    if comparison is not None:
        terminal.notes(Note(f"Model {model} skipped: {why}.") for model, why in comparison.skipped.items())
    chosen = len(analysis.traits) + len(analysis.failed) < len(analysis.study.traits)
    terminal.say(f"\n{analysis.study!r}." + f" Traits analysed: {len(analysis.traits)}." * chosen)
    if (transform := analysis.study.options.transform) != "none":
        terminal.say(f"Every table is for traits transformed by {transform}.")
    if comparison is not None:
        by_model = comparison.models.pivot_table("r2_lr", ["trait", "n"], "model", sort=False)
        terminal.table("R²LR by model", by_model.reset_index().rename_axis(columns=None), file="models.tsv")
        terminal.table("Overlap of structure and kinship", comparison.overlap, file="overlap.tsv")
        columns = ["trait", "model", "h2_reml", "h2_reml_lower", "h2_reml_upper"]
        terminal.table("Heritability by REML", comparison.models[columns].dropna(), file="models.tsv")
        _summarise_kinships(comparison, terminal)
        if not comparison.falls.empty:
            falling = ", ".join(comparison.falls["statistic"].unique())
            terminal.say(f"\nCompare models by R²LR: {falling} fell here as terms were added.")
        if comparison.intervals is not None:
            shown = comparison.intervals.query("quantity not in ('difference', 'total')").drop(
                columns="minus"
            )
            terminal.table("Bootstrap 95% intervals", shown, file="intervals.tsv")
    if analysis.scans:
        summary, column = analysis.scan_summary, analysis.interaction
        title = "Marker scans" if column is None else f"Scans for an interaction with {column}"
        terminal.table(title, summary.loc[:, :"top_p_value"], file="scans.tsv")
        if column is not None:
            others = summary[["trait", "model"]].join(summary.loc[:, "inflation_main":])
            terminal.table("Main effects, and both together", others, file="scans.tsv")
        first = analysis.scans[0]
        counts = first.marker_counts
        terminal.say(
            f"Markers removed for {first.trait}: {counts['too_many_missing']:,} for missing calls, "
            f"{counts['monomorphic']:,} monomorphic, {counts['low_maf']:,} for low MAF."
        )
    if analysis.explanation is not None:
        _summarise_markers(analysis.explanation, terminal)
    if comparison is not None:
        _advise(comparison, analysis.scan_models, terminal)


def _summarise_kinships(comparison: "Comparison", terminal: Terminal) -> None:
    if comparison.kinships is not None and comparison.variances is not None:
        r2 = comparison.kinships.pivot_table("r2_lr", ["trait", "kinships"], "structure", sort=False)
        terminal.table(
            "R²LR by kinships and structure", r2.reset_index().rename_axis(columns=None), file="kinships.tsv"
        )
        every = comparison.kinships["kinships"].iloc[-1]
        rows = comparison.variances.query("structure == 'none' and method == 'REML'")
        shown = rows.loc[rows["kinships"] == every, ["trait", "term", "variance", "se", "share"]]
        terminal.table("Variances under K, by REML", shown, file="variances.tsv")
    if comparison.partition is not None:
        shown = comparison.partition.query("structure == 'none'").drop(columns=["structure", "se", "lrt"])
        terminal.table("Parts of the genome", shown, file="partition.tsv")


def _summarise_markers(explanation: "Explanation", terminal: Terminal) -> None:
    from mmr2.loci.result import BIAS_CAUTION

    if explanation.forward is not None:
        columns = ["trait", "model", "step", "marker", "p_value", "r2_lr", "ebic", "selected"]
        terminal.table("Forward selection", explanation.forward[columns], file="forward.tsv")
    if not explanation.joint_r2.empty:
        terminal.table(
            "R²LR that markers add jointly, by model", explanation.gains_by_model, file="joint_r2.tsv"
        )
        terminal.say(BIAS_CAUTION)


def _advise(comparison: "Comparison", scanned: tuple[str, ...], terminal: Terminal) -> None:
    choice, traits = comparison.choice, comparison.traits
    terminal.say("\nWhich correction to use (model_choice.tsv)")
    if len(traits) > _TRAITS_ADVISED:
        terminal.say(choice.tally(scanned))
    else:
        terminal.say("\n".join(f"{trait}: {choice.advice(trait, scanned)}" for trait in traits))
    if choice.calibrations:
        terminal.say(choice.basis)
