"""The tables with a row for each marker, in the format asked for."""

from mmr2.association.result import Analysis
from mmr2.report.files.folder import ResultFolder, unique_names
from mmr2.report.files.number_text import SCAN_DIGITS

FORMATS = ("tsv", "parquet")


def write_scan_files(analysis: Analysis, folder: ResultFolder, format: str) -> list[str]:
    """Returns the file of each scan, for scans.tsv. One table is in memory at a time."""
    stems = unique_names(analysis.traits)
    files = [f"scan/{stems[scan.trait]}.{scan.model}.{format}" for scan in analysis.scans]
    for name, scan in zip(files, analysis.scans, strict=True):
        folder.write_table(name, scan.table, digits=SCAN_DIGITS)
    for trait, method, table in analysis.multi_locus.marker_tables() if analysis.multi_locus else ():
        folder.write_table(f"scan/{stems[trait]}.{method}.{format}", table, digits=SCAN_DIGITS)
    return files
