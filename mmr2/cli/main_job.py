"""What ``analyze``, ``compare``, ``scan`` and ``demo`` have in common."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmr2.cli import config
from mmr2.cli.options import accepted_by
from mmr2.cli.screen.blocks import Block, Text
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError
from mmr2.notes import in_order
from mmr2.wording import listed

if TYPE_CHECKING:
    from mmr2.association.result import Analysis

CHECKPOINT = ".mmr2-checkpoint"


def run(
    *,
    out: Path,
    overwrite: bool,
    report: bool,
    quiet: bool,
    format: str = "tsv",
    resume: bool | None = None,
    scheduler: str | None = None,
    remark: str = "",
    **arguments: Any,
) -> None:
    """``arguments`` are those of ``load_study`` and ``analyze``. ``resume`` is None if not on offer."""
    from mmr2.association.analysis import analyze
    from mmr2.cli import resuming
    from mmr2.compute.checkpoint import discard, has_blocks
    from mmr2.compute.cluster import connect
    from mmr2.report.association.scan_files import check_format, format_notes
    from mmr2.report.association.write import open_analysis_folder
    from mmr2.report.files.folder import recorded_job
    from mmr2.study.load import load_study

    terminal, checkpoint, options = Terminal(quiet), out / CHECKPOINT, accepted_by(analyze, arguments)
    check_format(format, options)
    continuing = resuming.continues(checkpoint, resume=bool(resume), overwrite=overwrite)
    earlier = recorded_job(out) if resume and not (continuing or overwrite) else None
    folder = open_analysis_folder(out, report=report, overwrite=overwrite or continuing or bool(earlier))
    with connect(scheduler) as client, terminal.working(arguments.get("threads"), "Reading the inputs"):
        study = load_study(client=client, **accepted_by(load_study, arguments))
        terminal.hold(study.notes)
        if cautions := format_notes(format, study):
            study = replace(study, notes=in_order([*study.notes, *cautions]))
            terminal.hold(study.notes)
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
        terminal.stage("Analysing")
        try:
            analysis = analyze(study, checkpoint=checkpoint, **options)
        except InputError:
            if not has_blocks(checkpoint):
                discard(checkpoint)
            raise
        terminal.stage("Writing the tables and the report" if report else "Writing the tables")
        joint = bool(options.get("joint"))
        _writer(joint)(analysis, folder, report=report, format=format)
        config.write(folder)
    discard(checkpoint)
    first, more = ([], []) if terminal.quiet else _findings(analysis, joint, format)
    skipped = {} if analysis.comparison is None else analysis.comparison.skipped
    more += [Text(f"Model {model} skipped: {why}.") for model, why in skipped.items()]
    terminal.finish(
        out,
        report=report,
        failed=analysis.failed,
        notes=analysis.notes,
        heading=f"{_heading(analysis, joint)} {remark}".strip(),
        findings=first,
        more=more,
    )


def _writer(joint: bool) -> Callable[..., None]:
    if joint:
        from mmr2.report.joint.write import write_joint

        return write_joint
    from mmr2.report.association.write import write_analysis

    return write_analysis


def _findings(analysis: Any, joint: bool, format: str) -> tuple[list[Block], list[Block]]:
    if joint:
        from mmr2.cli.screen.joint import findings as found_jointly

        return found_jointly(analysis, format)
    from mmr2.cli.screen.association import findings

    return findings(analysis)


def _heading(analysis: "Analysis", joint: bool) -> str:
    study, traits = analysis.study, analysis.traits
    text = f"{study!r}."
    if joint:
        text += f" Fitted together: {listed(traits)}."
    elif len(traits) + len(analysis.failed) < len(study.traits):
        text += f" Traits analysed: {len(traits):,}."
    return text + on_transform(study.options.transform)


def on_transform(transform: str) -> str:
    return "" if transform == "none" else f" Every table is for traits transformed by {transform}."
