"""Writes an analysis: the tables, and then the report, which is drawn from those files alone."""

from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.notes import about_traits
from mmr2.population.result import with_ids
from mmr2.report.association.companions import write_companions
from mmr2.report.association.report_data import write_scan_data, write_study_data
from mmr2.report.association.scan_files import write_scan_files
from mmr2.report.files.folder import ResultFolder, unique_names
from mmr2.report.files.number_text import SCAN_DIGITS
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.report.files.results import Results
from mmr2.scanning.result import Scan

if TYPE_CHECKING:
    from mmr2.multilocus.result import MultiLocus
    from mmr2.regions.result import Regions
    from mmr2.study.study import Study

_COMPARED = (
    "models overlap coefficients pc_choice model_tests intervals variances kinships kinship_overlap partition"
)
_EXPLAINED = "loci marker_r2 joint_r2 forward"


def open_analysis_folder(out: str | PathLike[str], *, report: bool, overwrite: bool) -> ResultFolder:
    expected = [RUN_FILE, "samples.tsv", "models.tsv", "overlap.tsv"] + ["report.html"] * report
    return ResultFolder(out, kind="analysis", overwrite=overwrite, expected=expected)


def write_analysis(analysis: Analysis, folder: ResultFolder, *, report: bool, format: str) -> None:
    study, traits = analysis.study, analysis.traits
    if not traits and analysis.explanation is not None:
        traits = tuple(analysis.explanation.marker_r2["trait"].unique())
    _write_tables(_study_tables(study) | _tables(analysis), folder)
    facts = _write_scans(analysis, folder, format) | write_study_data(analysis, traits, folder, report=report)
    write_run(
        folder,
        command=_command(analysis),
        options=asdict(study.options) | asdict(study.reading) | {"trait": traits} | _options(analysis),
        sources={**study.sources, **(analysis.regions._sources if analysis.regions else {})},
        notes=analysis.notes,
        individuals=len(study.individuals),
        marker_counts={
            "study": study.relationships.marker_counts,
            "by_trait": {scan.trait: scan.marker_counts for scan in analysis.scans},
        },
        skipped_models={} if analysis.comparison is None else analysis.comparison.skipped,
        failed_traits=analysis.failed,
        study=facts,
    )
    _finish(folder, report=report)


def write_scan(scan: Scan, folder: ResultFolder, *, report: bool, format: str) -> None:
    """A lone scan does not know its study, so nothing is said of the inputs."""
    analysis = Analysis(cast("Study", None), None, (scan,), {})
    _write_tables(_tables(analysis), folder)
    facts = _write_scans(analysis, folder, format)
    write_run(
        folder,
        command="scan",
        options={"trait": analysis.traits} | _options(analysis),
        sources={},
        notes=about_traits({scan.trait: scan.notes}),
        marker_counts={"study": None, "by_trait": {scan.trait: scan.marker_counts}},
        study=facts,
    )
    _finish(folder, report=report)


def write_part(part: "MultiLocus | Regions", command: str, folder: ResultFolder, *, format: str) -> None:
    """The tables of one part of an analysis, which are too little for a report."""
    tables = dict(part.tables())
    _write_tables(tables, folder)
    traits = [trait for table in tables.values() if "trait" in table for trait in table["trait"].unique()]
    if hasattr(part, "marker_tables"):
        traits += [trait for trait, _, _ in part.marker_tables()]
        stems, suffix = unique_names(traits), "parquet" if format == "parquet" else "tsv"
        for trait, method, table in part.marker_tables():
            folder.write_table(f"scan/{stems[trait]}.{method}.{suffix}", table, digits=SCAN_DIGITS)
    options = asdict(part.options) | {"trait": list(dict.fromkeys(traits))}
    write_run(
        folder, command=command, options=options, sources=getattr(part, "_sources", {}), notes=part.notes
    )
    folder.finish()


def _finish(folder: ResultFolder, *, report: bool) -> None:
    results = Results(folder.path)
    write_companions(results, folder)
    if report:
        from mmr2.report.association.page import write_report

        write_report(results, folder)
    folder.finish()


def _write_tables(tables: Mapping[str, pd.DataFrame | None], folder: ResultFolder) -> None:
    for name, table in tables.items():
        if table is not None:
            folder.write_table(f"{name}.tsv", table)


def _write_scans(analysis: Analysis, folder: ResultFolder, format: str) -> dict[str, Any]:
    if files := write_scan_files(analysis, folder, format):
        summary = analysis.scan_summary
        summary.insert(summary.columns.get_loc("permutation_threshold") + 1, "file", files)
        folder.write_table("scans.tsv", summary)
    return write_scan_data(analysis.scans, folder)


def _study_tables(study: "Study") -> dict[str, pd.DataFrame | None]:
    tables: dict[str, pd.DataFrame | None] = {"samples": study.samples}
    if (ancestry := study.ancestry) is not None:
        tables |= {"ancestry": with_ids(ancestry.q), "cross_validation": ancestry.cross_validation}
    return tables


def _tables(analysis: Analysis) -> dict[str, pd.DataFrame | None]:
    tables: dict[str, pd.DataFrame | None] = {}
    if analysis.comparison is not None:
        tables |= {name: getattr(analysis.comparison, name) for name in _COMPARED.split()}
        tables["model_choice"] = analysis.comparison.choice.table
    elif curves := {scan.trait: scan.pc_choice for scan in analysis.scans if scan.pc_choice is not None}:
        tables["pc_choice"] = pd.concat(curves.values())
    if analysis.interaction is not None:
        from mmr2.interaction.result import variances_of

        tables["interaction_variances"] = variances_of(analysis.scans)
    if analysis.explanation is not None:
        tables |= {name: getattr(analysis.explanation, name) for name in _EXPLAINED.split()}
        tables["gene_action"] = analysis.explanation.gene_action
    for part in (analysis.multi_locus, analysis.regions):
        tables |= {} if part is None else dict(part.tables())
    return tables


def _command(analysis: Analysis) -> str:
    if analysis.comparison is None:
        return "scan" if analysis.scans else "explain"
    return "analyze" if analysis.scans else "compare"


def _options(analysis: Analysis) -> dict[str, Any]:
    options = asdict(analysis.scans[0].options) | {"model": analysis.scan_models} if analysis.scans else {}
    for part in (analysis.comparison, analysis.explanation, analysis.multi_locus, analysis.regions):
        options |= {} if part is None else asdict(part.options)
    return options
