"""Writes a joint analysis: tables first, then figures and the report."""

from dataclasses import asdict
from typing import cast

import pandas as pd

from mmr2.joint.result import JointAnalysis, JointScan
from mmr2.population.result import with_ids
from mmr2.report.association.report_data import study_facts
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.number_text import SCAN_DIGITS
from mmr2.report.files.provenance import write_run
from mmr2.report.files.results import Results
from mmr2.study.study import Study


def write_joint(analysis: JointAnalysis, folder: ResultFolder, *, report: bool, format: str) -> None:
    """``folder`` is that of any analysis, so that one kind of result replaces the other whole."""
    study = analysis.study
    tables = {"samples": study.samples, "trait_summary": analysis.trait_summary, "loci": analysis.loci}
    if study.ancestry is not None:
        tables |= {
            "ancestry": with_ids(study.ancestry.q),
            "cross_validation": study.ancestry.cross_validation,
        }
    if analysis.comparison is not None:
        names = ("models", "overlap", "correlations", "covariances")
        tables |= {name: getattr(analysis.comparison, name) for name in names}
    for name, table in tables.items():
        if table is not None:
            folder.write_table(f"{name}.tsv", table)
    _write_scans(analysis, folder, format)
    _write_run(analysis, folder)
    _finish(folder, report=report)


def write_joint_scan(scan: JointScan, folder: ResultFolder, *, report: bool, format: str) -> None:
    """A lone scan does not know its study, so nothing is said of the inputs."""
    traits = pd.DataFrame({"trait": scan.traits})
    _write_scans(JointAnalysis(cast("Study", None), traits, None, (scan,)), folder, format)
    write_run(
        folder,
        command="scan",
        options=asdict(scan.options) | {"trait": scan.traits, "joint": True, "model": [scan.model]},
        sources={},
        notes=scan.notes,
        marker_counts={"study": None, "by_trait": {scan.trait: scan.marker_counts}},
    )
    _finish(folder, report=report)


def _write_scans(analysis: JointAnalysis, folder: ResultFolder, format: str) -> None:
    files = [f"scan/{scan.trait}.{scan.model}.{format}" for scan in analysis.scans]
    for name, scan in zip(files, analysis.scans, strict=True):
        folder.write_table(name, scan.table, digits=SCAN_DIGITS)
    if files:
        folder.write_table("scans.tsv", analysis.scan_summary.assign(file=files))


def _finish(folder: ResultFolder, *, report: bool) -> None:
    if report:
        from mmr2.report.joint.page import joint_page
        from mmr2.report.pages.render import write_page

        write_page(joint_page(Results(folder.path)), folder)
    folder.finish()


def _write_run(analysis: JointAnalysis, folder: ResultFolder) -> None:
    study, scans = analysis.study, analysis.scans
    options = asdict(study.options) | asdict(study.reading) | {"trait": analysis.traits, "joint": True}
    if scans:
        options |= asdict(scans[0].options) | {"model": [scan.model for scan in scans]}
    write_run(
        folder,
        command="scan" if analysis.comparison is None else "analyze" if scans else "compare",
        options=options | dict(analysis.clumping or {}),
        sources=study.sources,
        notes=analysis.notes,
        individuals=len(study.individuals),
        marker_counts={
            "study": study.relationships.marker_counts,
            "by_trait": {scan.trait: scan.marker_counts for scan in scans},
        },
        skipped_models={} if analysis.comparison is None else analysis.comparison.skipped,
        failed_traits=analysis.failed,
        study=study_facts(study),
    )
