"""Genotypes in a text table, either way round."""

import re
from itertools import accumulate

from mmr2.io import limits, names
from mmr2.io.genotypes.letters import alleles_of
from mmr2.io.genotypes.marker_rows import RowLayout, read_letter_rows, read_numeric_rows
from mmr2.io.genotypes.markers import numbered_markers
from mmr2.io.genotypes.orientation import KnownNames, markers_in_rows
from mmr2.io.genotypes.sample_rows import read_sample_rows
from mmr2.io.id_column import numbered, sample_ids
from mmr2.io.text.cells import looks_like_text, looks_numeric, strings
from mmr2.io.text.delimited import Delimited
from mmr2.io.types import Genotypes
from mmr2.notes import warning
from mmr2.wording import listed

_FIELDS = {**names.MARKER_FIELDS, "alleles": frozenset({"alleles"})}
_DESCRIPTIONS = names.MARKER_DETAILS.union(*_FIELDS.values())
_MOST_LEADING = 20


def read_marker_rows(table: Delimited, layout: RowLayout, ids: list[str] | None, kind: str) -> Genotypes:
    """Read rows of markers, of letters or of numbers."""
    count, name = layout.width - layout.leading, table.file.name
    limits.check_individuals(count, name)
    samples = numbered(count) if ids is None else sample_ids(ids, name)
    read = read_letter_rows if _has_letters(table, layout) else read_numeric_rows
    markers, dosages, ploidy = read(table, layout)
    return Genotypes(samples, markers, dosages, table.file.source(kind), ploidy, has_ids=ids is not None)


def _has_letters(table: Delimited, layout: RowLayout) -> bool:
    if (given := table.file.options.geno_format) in ("letters", "numeric"):
        return given == "letters"
    cells = {c for row in table.head if row.line >= layout.start for c in row.cells[layout.leading :][:500]}
    # 0 is also HapMap's indel heterozygote, and 00 a missing call.
    numbers = [cell for cell in cells if looks_numeric(cell) and cell.strip("0")]
    return sum(looks_like_text(cell) and bool(alleles_of(cell)) for cell in cells) > len(numbers)


def read_genotype_table(table: Delimited, known: KnownNames) -> Genotypes:
    """Read a table of numbers or letters, with or without names, finding which way round it is."""
    _refuse_ped(table)
    table.note_titles()
    header = table.header() if _has_header(table) else None
    width = table.width() if header is None else len(header)
    leading = _leading_columns(table, header)
    if leading >= width:
        problem = "found no columns of genotypes. Check that this is the right file, and --separator."
        raise table.file.error(table.head[0].line, problem)
    start = table.head[0].line if header is None else table.below(table.head[0])
    layout = RowLayout(start, leading, width, _fields(header[:leading] if header else [""] * leading))
    _note_unused(table, header, layout)
    across = header and header[leading:]
    if _markers_in_rows(table, header, layout, known):
        return read_marker_rows(table, layout, across, "genotype table, markers in rows")
    return read_individual_rows(table, layout, across, "genotype table, markers in columns")


def _refuse_ped(table: Delimited) -> None:
    """PLINK's text formats give each allele a column, which would be read as two markers."""
    rows = [row.trimmed for row in table.head]
    suffixed = re.search(r"\.t?ped(\.gz)?$", table.file.name)
    founders = all(row[2:4] == ["0", "0"] and row[4:5] in (["0"], ["1"], ["2"]) for row in rows)
    if suffixed or (
        founders and all(len(row) > 7 and not is_call(row[0]) and not is_call(row[1]) for row in rows)
    ):
        raise table.file.error(None, "this is PLINK's .ped or .tped. Convert it with plink --make-bed.")


def _note_unused(table: Delimited, header: list[str] | None, layout: RowLayout) -> None:
    labels = header or [f"column {j + 1}" for j in range(layout.leading)]
    spare = [labels[j] for j in range(layout.leading) if j not in layout.fields.values()]
    if unused := [name for name in spare if name and names.key(name) not in _DESCRIPTIONS]:
        table.file.note(f"left out {listed(unused)}, where there are no genotype calls.")


def is_call(cell: str) -> bool:
    """Whether a cell could be a dosage, a call in letters or a missing one."""
    if looks_numeric(cell):
        return len(re.split("[.,]", cell.lstrip("-"))[0]) < 2 or cell.startswith("-9")
    return not looks_like_text(cell) or alleles_of(cell) is not None


def _has_header(table: Delimited) -> bool:
    first = table.head[0].trimmed[:500]
    if not first[0] or names.names_samples(first[0]) or names.key(first[0]) in names.MARKER:
        return True
    last = first[len(first) // 2 :]
    numbered_up = len(last) > 2 and all(map(str.isdigit, last)) and len(set(last)) == len(last)
    return 2 * sum(map(is_call, last)) <= len(last) or (numbered_up and last == sorted(last))


def _leading_columns(table: Delimited, header: list[str] | None) -> int:
    """How many columns come before the calls."""
    body = table.head[header is not None :]
    for j in range(_MOST_LEADING):
        cells = [row.cells[j] for row in body if j < len(row.cells)]
        if header and names.key("".join(header[j : j + 1])) in ("a1", "a2"):
            # These are also names of lines, so they are alleles only as letters ahead of numbers.
            leads = all(map(looks_like_text, cells)) and any(looks_numeric(row.trimmed[-1]) for row in body)
        else:
            leads = 2 * sum(map(is_call, cells)) < len(cells) or bool(header and _describes(header, j, cells))
        if not leads:
            return j
    return _MOST_LEADING


def _describes(header: list[str], j: int, cells: list[str]) -> bool:
    """Whether a column's name, or its lack of one, shows that it does not hold calls."""
    if j >= len(header):
        return False
    word = names.key(header[j])
    if j == 0:
        distinct = len(set(cells)) == len(cells) > 5 and not any("." in cell for cell in cells)
        return not word or distinct or word in _DESCRIPTIONS or names.names_samples(header[0])
    return word in _DESCRIPTIONS or (j == 1 and not header[0] and names.names_samples(header[1]))


def _fields(leading: list[str]) -> dict[str, int]:
    keys = [names.key(name) for name in leading]
    fields = {field: j for field, known in _FIELDS.items() for j, key in enumerate(keys) if key in known}
    if "counted" in keys and "alt" in keys:  # in PLINK's .traw, ALT is the allele that is not counted
        fields |= {"effect": keys.index("counted"), "other": keys.index("alt")}
    unclaimed = [j for j in range(len(keys)) if j not in fields.values()]
    if "marker" not in fields and unclaimed:
        named = [j for j in unclaimed if keys[j] in ("iid", "id")] + [j for j in unclaimed if keys[j]]
        fields["marker"] = (named or unclaimed)[0]
    return fields


def _markers_in_rows(
    table: Delimited, header: list[str] | None, layout: RowLayout, known: KnownNames
) -> bool:
    if given := table.file.options.markers_in:
        return given == "rows"
    if {"chrom", "pos", "alleles", "effect"} & layout.fields.keys():
        return True
    j = layout.fields.get("marker")
    rows = [row.cells for row in table.head if row.line >= layout.start]
    down = [] if j is None else [cells[j] for cells in rows if j < len(cells)]
    corner = header[j] if header and j is not None else ""
    verdict = markers_in_rows(corner, header[layout.leading :] if header else [], down, known)
    if verdict is None:
        verdict = _has_more_rows_than(table, layout.start, layout.width - layout.leading)
        side = "rows" if verdict else "columns"
        table.file.note(
            warning(f"the {side} are the more numerous and were taken as markers;", "see --markers-in.")
        )
    return verdict


def _has_more_rows_than(table: Delimited, start: int, count: int) -> bool:
    counts = (sum(map(bool, chunk.data.split(b"\n"))) for chunk in table.file.chunks(start))
    return any(total > count for total in accumulate(counts))


def read_individual_rows(
    table: Delimited, layout: RowLayout, markers: list[str] | None, kind: str
) -> Genotypes:
    """Read rows of individuals, of letters or of numbers."""
    count, j = layout.width - layout.leading, layout.fields.get("marker")
    marker_names = numbered_markers(count) if markers is None else strings(markers)
    rows = read_sample_rows(table, layout, marker_names, letters=_has_letters(table, layout))
    ids = None if j is None else sample_ids(rows.leading[j].to_pylist(), table.file.name)
    samples = numbered(rows.dosages.shape[1]) if ids is None else ids
    return Genotypes(
        samples, rows.markers, rows.dosages, table.file.source(kind), rows.ploidy, ids is not None
    )
