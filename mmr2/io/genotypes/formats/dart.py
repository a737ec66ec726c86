"""DArT's reports: SNPs in one row or in two, and SilicoDArT's presence and absence."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints, Mask
from mmr2.io import limits, names
from mmr2.io.genotypes.calls.columns import describes
from mmr2.io.genotypes.calls.store import Calls, NumberStore
from mmr2.io.genotypes.coding import removal_notes
from mmr2.io.genotypes.dosages import MISSING, DosageWriter
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.heterozygotes import likely_heterozygotes
from mmr2.io.genotypes.marker_rows import MarkerRows, RowLayout, described_markers, store_marker_rows
from mmr2.io.genotypes.positions import position_column
from mmr2.io.genotypes.table import genotypes_of
from mmr2.io.text.cells import Cells, looks_like_text, matches, quoted, to_mask
from mmr2.io.text.delimited import Delimited, Row
from mmr2.io.text.files import TextFile
from mmr2.io.types import Dosages, Genotypes
from mmr2.notes import warning
from mmr2.wording import listed

_NAMES = ("alleleid", "markername", "cloneid")
_OWN_COLUMNS = re.compile(
    r"(allele|trimmed|clusterconsensus)sequence.*|snpposition|oneratio.*|freq(hom|het).*|pic(ref|snp)|"
    r"avg(pic|count.*|readdepth)|repavg|reproducibility|qpmr|stdevreaddepth|aln(cnt|evalue).*|chrompos.+|clustersize|ratioavg.*|rdepth"
)
_ALLELE_ID = re.compile(r"\|F\|[0-9]")
_CHANGE = r":(?P<other>[ACGT]+)>(?P<effect>[ACGT]+)$"
_REFERENCE_ID = r"\|[0-9]+--[0-9]|\|F\|[0-9]+$|\|Ref$"
_ONE_ROW = np.array([0, 2, 1, MISSING], np.int8)
_TWO_ROWS = np.array([[MISSING, 2, MISSING], [0, 1, MISSING], [MISSING] * 3], np.int8)
"""By whether the reference allele, and then the SNP allele, is absent, present or not scored."""
_RECODED_CELLS = 2**20


def recognises(file: GenotypeFile) -> bool:
    """Whether the table has DArT's rows of stars, its columns or its marker names."""
    if (header := _header(file.table)) is None:
        return False
    body = [row for row in file.table.top if row.line > header.line]
    allele_ids = any(_ALLELE_ID.search(cell) for row in body[:1] for cell in row.cells)
    cut_down = _has_allele_id(header) and (allele_ids or _signs(file.table, header) > 0)
    return _is_delivered(file.table, header) or cut_down or (allele_ids and _is_stacked(body))


def _header(table: Delimited) -> Row | None:
    named = (*_NAMES, *names.MARKER)
    rows = [row for row in table.top[:20] if row.cells[0] != "*"]
    if rows and any(row.cells[:2] == ["*", "*"] for row in table.top[:1]):
        return rows[0]
    found = (
        row for row in rows if any(names.key(cell) in named for cell in row.cells[:2]) or _has_allele_id(row)
    )
    return next(found, None)


def _has_allele_id(row: Row) -> bool:
    return any(names.key(cell) == "alleleid" for cell in row.cells if cell[:1] in "Aa")


def _signs(table: Delimited, header: Row) -> int:
    """How many of the columns are DArT's own, by their names or by a cell such as 10:A>G."""
    keys = [names.key(cell) for cell in header.cells[:60]]
    cells = [cell for row in table.top if row.line - header.line in (1, 2) for cell in row.cells[1:60]]
    own = sum(_OWN_COLUMNS.fullmatch(key) is not None for key in keys)
    own += any(re.fullmatch(f"[0-9]+{_CHANGE}", cell) for cell in cells)
    return own + (own > 0 and "callrate" in keys)


def _is_stacked(body: Sequence[Row]) -> bool:
    """Whether the first two rows are the two alleles of one SNP."""
    ids = [row.cells[0] for row in body[:2]]
    return len({name.split("|")[0] for name in ids}) == 1 == sum("--" in name for name in ids) < len(ids)


def _is_delivered(table: Delimited, header: Row) -> bool:
    """Whether the report is as DArT wrote it, so that its coding is beyond doubt."""
    named = any(names.key(cell) in _NAMES for cell in header.cells[:2])
    return bool(_stars(table, header)) or _signs(table, header) > (1 if named else 2)


def _stars(table: Delimited, header: Row) -> int:
    """The number of columns on the marker, which have a star in the rows above the header."""
    above = [row.cells for row in table.top if row.line < header.line and row.cells[0] == "*"]
    return next((j for j, cell in enumerate(above[0]) if cell != "*"), 0) if above else 0


def read(file: GenotypeFile) -> Genotypes:
    """Read copies of the SNP allele. In one row, 1 is its homozygote and 2 the heterozygote."""
    table, text = file.table, file.table.file
    if (header := _header(table)) is None:
        raise text.error(
            table.top[0].line, "a DArT report has a header that starts with AlleleID or CloneID."
        )
    layout = _layout(table, header)
    ids = layout.labels(header.trimmed)
    limits.check_individuals(len(ids), text.name)
    store = NumberStore(text, table.decimal)
    rows = store_marker_rows(table, layout, store)
    snp_rows = _snp_rows(text, rows) if store.seen.high <= 1 else None
    kept = np.arange(len(rows.lines)) if snp_rows is None else snp_rows
    cells = _marker_cells({name: column.take(kept) for name, column in rows.cells.items()})
    markers, unit = described_markers(table, cells, rows.lines[kept], None)
    if snp_rows is None and _holds_dosages(file, header, store, rows.stored):
        return genotypes_of(text, store.decode(rows.stored, markers), ids, "DArT report of dosages", unit)
    _check_scores(text, store)
    for note in removal_notes(store.seen.removed):
        text.note(note)
    if snp_rows is not None:
        dosages, kind = _of_two_rows(rows.stored, snp_rows), "DArT report, two rows"
    elif store.seen.high > 1 or markers["effect_allele"].notna().any():
        dosages, kind = _of_one_row(rows.stored), "DArT report, one row"
    else:
        dosages, kind = _of_one_row(rows.stored), "SilicoDArT report"
        text.note("the markers are dominant; presence was read as two copies.")
    return genotypes_of(text, Calls(markers, dosages, 2), ids, kind, unit)


def _layout(table: Delimited, header: Row) -> RowLayout:
    labels, body = header.trimmed, [row.cells for row in table.top if row.line > header.line]

    def is_text(j: int) -> bool:
        return len(body) > 2 and all(looks_like_text("".join(row[j : j + 1])) for row in body)

    def on_markers(j: int) -> bool:
        cells, key = [row[j] for row in body if j < len(row)], names.key(labels[j])
        odd = sum(len(cell) > 1 and (looks_like_text(cell) or cell[0].isdigit()) for cell in cells)
        named = (
            key in _NAMES or describes(labels[j]) or _OWN_COLUMNS.fullmatch(key) or _names_chrom(labels[j])
        )
        return bool(named or not key or 2 * odd > len(cells))

    leading = _stars(table, header) or next((j for j in range(len(labels)) if not on_markers(j)), len(labels))
    if leading >= len(labels):
        raise table.file.error(header.line, "found no samples after DArT's columns on the markers.")
    remarks = frozenset(j for j in range(max(leading, len(labels) - 5), len(labels)) if is_text(j))
    if stray := [labels[j] for j in range(leading, len(labels)) if j not in remarks and _is_own(labels[j])]:
        problem = f"DArT's columns on the markers ({listed(stray)}) stand among or after the samples."
        raise table.file.error(header.line, f"{problem} Put them first, as in the report that DArT gave.")
    if remarks:
        table.file.note(f"left out {listed(labels[j] for j in sorted(remarks))}, where there are no scores.")
    return RowLayout(header.line + 1, leading, len(labels), _fields(table.file, labels[:leading]), remarks)


def _is_own(label: str) -> bool:
    key = names.key(label)
    return key in (*_NAMES, "snp", "callrate") or _OWN_COLUMNS.fullmatch(key) is not None


def _names_chrom(label: str) -> bool:
    return names.key(label) in names.CHROMOSOME or re.match(r"(?i)chrom[_ .]", label) is not None


def _fields(file: TextFile, labels: list[str]) -> dict[str, int]:
    keys = [names.key(label) for label in labels]

    def first(*patterns: str) -> int | None:
        return next((j for p in patterns for j, key in enumerate(keys) if re.fullmatch(p, key)), None)

    pos = first("chrompossnp.*", "chrompos.*")
    found = {
        "marker": first(*_NAMES) or 0,
        "change": first("snp"),
        "chrom": next((j for j, label in enumerate(labels) if _names_chrom(label)), None),
        "pos": position_column(labels, file.options.map_unit) if pos is None else pos,
    }
    return {field: j for field, j in found.items() if j is not None}


def _marker_cells(cells: dict[str, Cells]) -> dict[str, Cells]:
    """The alleles come from a cell such as 10:A>G. A tag that did not align has no chromosome."""
    change = pc.coalesce(*(pc.extract_regex(cells[k], _CHANGE) for k in ("change", "marker") if k in cells))
    cells = cells | {allele: pc.struct_field(change, allele) for allele in ("effect", "other")}
    if "chrom" in cells and "pos" in cells:
        cells["pos"] = pc.if_else(
            pc.equal(cells["chrom"], ""), pa.scalar("", cells["pos"].type), cells["pos"]
        )
    return cells


def _snp_rows(file: TextFile, rows: MarkerRows) -> Ints | None:
    """In a report of two rows for each SNP, the one of each pair that scores the SNP allele."""
    ids = rows.cells["marker"]
    reference = _reference_rows(rows.cells)
    if not reference.any() or reference.all():
        return None
    clones, even = pc.replace_substring_regex(ids, r"\|.*", ""), len(ids) // 2 * 2
    paired = to_mask(pc.equal(clones[:even:2], clones[1:even:2])) & (
        reference[:even:2] != reference[1:even:2]
    )
    if even < len(ids) or not paired.all():
        row = even if paired.all() else 2 * int(paired.argmin())
        problem = f"{quoted(ids[row].as_py())} is not beside the row of its other allele."
        raise file.error(int(rows.lines[row]), f"{problem} Use the report in the order that DArT gave it.")
    return np.flatnonzero(~reference)


def _reference_rows(cells: dict[str, Cells]) -> Mask:
    ids = cells["marker"]
    if (named := matches(ids, _REFERENCE_ID)).any() and not named.all():
        return named
    if "change" in cells and (blank := ~matches(cells["change"], ">")).any():
        return blank
    twice = len(ids) % 2 == 0 and ids[::2].equals(ids[1::2])
    return np.arange(len(ids)) % 2 == 0 if twice else np.zeros(len(ids), bool)


def _holds_dosages(file: GenotypeFile, header: Row, store: NumberStore, stored: Dosages) -> bool:
    """Whether the scores count copies after all, as in a report that its owner has cut down and recoded."""
    text = store.file
    if text.options.geno_coding or text.options.ploidy not in (None, 2):
        return True
    if text.options.geno_format or _is_delivered(file.table, header):
        return False
    if store.seen.has_fractions or store.seen.whole != {0, 1, 2}:
        return store.seen.whole != {0, 1}
    choice = "Give --geno-format dart if 2 is the heterozygote, or --geno-coding dosage if 1 is."
    if len(likely := {*likely_heterozygotes(stored, (0, 1, 2))} - {0}) != 1:
        raise text.error(None, f"the markers are DArT's, but the table is not as DArT writes it. {choice}")
    text.note(warning(f"{min(likely)} was taken as the heterozygote, going by how often it occurs.", choice))
    return likely == {1}


def _check_scores(file: TextFile, store: NumberStore) -> None:
    seen = store.seen
    if seen.low > seen.high:
        raise file.error(None, "there are no genotype calls: every cell is missing.")
    if seen.has_fractions or seen.low < 0 or seen.high > 2:
        raise file.error(
            None,
            f"DArT's scores are 0, 1, 2 and -, but these run from {seen.low:g} to {seen.high:g}. For read "
            "counts, use the report of scores instead; for copies of an allele, give --geno-coding dosage.",
        )


def _of_one_row(stored: Dosages) -> Dosages:
    writer, (count, n) = DosageWriter(), stored.shape
    for start in range(0, count, step := max(1, _RECODED_CELLS // n)):
        writer.append(_ONE_ROW[np.nan_to_num(stored.read(start, start + step), nan=3).astype(np.intp)])
    return writer.finish()


def _of_two_rows(stored: Dosages, snp_rows: Ints) -> Dosages:
    writer, step = DosageWriter(), max(1, _RECODED_CELLS // stored.shape[1])
    for start in range(0, len(snp_rows), step):
        scores = np.nan_to_num(stored.read(2 * start, 2 * (start + step)), nan=2).astype(np.intp)
        snp = snp_rows[start : start + step] - 2 * start
        writer.append(_TWO_ROWS[scores[snp ^ 1], scores[snp]])
    return writer.finish()
