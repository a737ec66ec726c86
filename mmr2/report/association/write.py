"""Writes an analysis: tables first, then figures and the report."""

from dataclasses import asdict
from os import PathLike

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.population.result import with_ids
from mmr2.report.association.companions import write_companions
from mmr2.report.association.scan_files import write_scan_files
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.report.files.results import Results


def open_analysis_folder(out: str | PathLike[str], *, report: bool, overwrite: bool) -> ResultFolder:
    expected = [RUN_FILE, "samples.tsv", "models.tsv", "overlap.tsv"] + ["report.html"] * report
    return ResultFolder(out, kind="analysis", overwrite=overwrite, expected=expected)


def write_analysis(analysis: Analysis, folder: ResultFolder, *, report: bool, format: str) -> None:
    for name, table in _tables(analysis).items():
        if table is not None:
            folder.write_table(f"{name}.tsv", table)
    if files := write_scan_files(analysis, folder, format):
        summary = analysis.scan_summary
        summary.insert(summary.columns.get_loc("permutation_threshold") + 1, "file", files)
        folder.write_table("scans.tsv", summary)
    _write_run(analysis, folder)
    results = Results(folder.path)
    write_companions(results, folder)
    if report:
        from mmr2.report.association.page import analysis_page
        from mmr2.report.pages.render import write_page

        write_page(analysis_page(analysis, results), folder)
    folder.finish()


def _tables(analysis: Analysis) -> dict[str, pd.DataFrame | None]:
    tables: dict[str, pd.DataFrame | None] = {"samples": analysis.study.samples}
    if (ancestry := analysis.study.ancestry) is not None:
        tables |= {"ancestry": with_ids(ancestry.q), "cross_validation": ancestry.cross_validation}
    if analysis.comparison is not None:
        names: tuple[str, ...] = (
            "models",
            "overlap",
            "coefficients",
            "pc_choice",
            "model_tests",
            "intervals",
            "variances",
            "kinships",
            "kinship_overlap",
            "partition",
        )
        tables |= {name: getattr(analysis.comparison, name) for name in names}
        tables["model_choice"] = analysis.comparison.choice.table
    if analysis.interaction is not None:
        from mmr2.interaction.result import variances_of

        tables["interaction_variances"] = variances_of(analysis.scans)
    if analysis.explanation is not None:
        names = ("loci", "marker_r2", "joint_r2", "forward")
        tables |= {name: getattr(analysis.explanation, name) for name in names}
    for part in (analysis.multi_locus, analysis.regions):
        tables |= {} if part is None else dict(part.tables())
    return tables


def _write_run(analysis: Analysis, folder: ResultFolder) -> None:
    study, scans = analysis.study, analysis.scans
    options = asdict(study.options) | asdict(study.reading) | {"trait": analysis.traits}
    if scans:
        options |= asdict(scans[0].options) | {"model": analysis.scan_models}
    for part in (analysis.comparison, analysis.explanation, analysis.multi_locus, analysis.regions):
        options |= {} if part is None else asdict(part.options)
    write_run(
        folder,
        command="scan" if analysis.comparison is None else "analyze" if scans else "compare",
        options=options,
        sources=study.sources,
        notes=analysis.notes,
        individuals=len(study.individuals),
        marker_counts={
            "study": study.relationships.marker_counts,
            "by_trait": {scan.trait: scan.marker_counts for scan in scans},
        },
        skipped_models={} if analysis.comparison is None else analysis.comparison.skipped,
        failed_traits=analysis.failed,
    )
