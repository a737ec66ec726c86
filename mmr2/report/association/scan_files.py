"""The tables with a row for each marker, in the format asked for, and the hits among them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.errors import InputError
from mmr2.notes import Note
from mmr2.report.files import ssf
from mmr2.report.files.folder import ResultFolder, unique_names
from mmr2.report.files.number_text import SCAN_DIGITS
from mmr2.study.study import Study
from mmr2.wording import check_choice

_SSF = "gwas-ssf"
FORMATS = ("tsv", "parquet", _SSF)


def check_format(format: str, options: Mapping[str, Any]) -> None:
    """Refuse a format that cannot hold the scans which ``options``, those of ``analyze``, ask for."""
    check_choice("format", format, FORMATS)
    if format == _SSF:
        ssf.check_options(options)


def check_result(format: str, result: object) -> None:
    """The same for a result from Python, before anything is written."""
    scans = getattr(result, "scans", ())
    joint = bool(scans) and not isinstance(result, Analysis)
    check_format(format, vars(scans[0].options) | {"joint": joint} if scans else {})
    if format == _SSF:
        if not (isinstance(result, Analysis) and scans):
            raise InputError("gwas-ssf needs scans together with their study. Pass the result of analyze.")
        ssf.Catalog(result.study)


def format_notes(format: str, study: Study) -> list[Note]:
    """What the format will make of the study's markers. It refuses those that it cannot describe."""
    return ssf.Catalog(study).notes if format == _SSF else []


def write_scan_files(analysis: Analysis, folder: ResultFolder, format: str) -> list[str]:
    """Returns the file of each scan, for scans.tsv. One table is in memory at a time."""
    catalog = ssf.Catalog(analysis.study) if format == _SSF else None
    stems, suffix = unique_names(analysis.traits), "parquet" if format == "parquet" else "tsv"
    # A plain scan is kept as quick as can be.
    wants_hits = any(
        part is not None for part in (analysis.comparison, analysis.explanation, analysis.multi_locus)
    )
    files, hits = [], list[pd.DataFrame]()
    for scan in analysis.scans:
        stem, table = f"{stems[scan.trait]}.{scan.model}", scan.table
        files.append(f"scan/{stem}.{suffix}")
        folder.write_table(files[-1], table, digits=SCAN_DIGITS)
        if catalog is not None:
            catalog.write(scan, table, folder, stem)
        if wants_hits and (len(found := scan.hits) or not hits):
            hits.append(pd.DataFrame({"trait": scan.trait, "model": scan.model}, found.index).join(found))
    if hits:
        folder.write_table("hits.tsv", pd.concat([each for each in hits if len(each)] or hits))
    for trait, method, table in analysis.multi_locus.marker_tables() if analysis.multi_locus else ():
        folder.write_table(f"scan/{stems[trait]}.{method}.{suffix}", table, digits=SCAN_DIGITS)
    return files
