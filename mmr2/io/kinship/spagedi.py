"""Pairwise kinship from a SPAGeDi report, which leaves the diagonal empty."""

import re

import numpy as np

from mmr2.arrays import Floats
from mmr2.io import limits
from mmr2.io.kinship.square import Matrix
from mmr2.io.text.cells import detect_decimal, not_a_number, parse_numbers, quoted, strings
from mmr2.io.text.files import TextFile
from mmr2.notes import warning
from mmr2.wording import counted

Line = tuple[int, list[str]]

_SECTION = "PAIRWISE SPATIAL AND GENETIC DISTANCES written "
_STATISTICS = ("Pairwise KINSHIP", "Pairwise RELATIONSHIP")


def is_spagedi(file: TextFile) -> bool:
    """Whether a file is SPAGeDi's report, or a matrix or section cut from one."""
    starts = ("SPAGeDi ", "ALL LOCI\t", "Name i\tName j", _SECTION)
    return any(line.lstrip().startswith(starts) for _, line in file.head[:4])


def read_spagedi(file: TextFile) -> Matrix:
    """Read the first kinship statistic, or else the first of relationship, over all loci."""
    lines = [(number, [cell.strip() for cell in text.split("\t")]) for number, text in file.lines()]
    # The column form comes first in choice: it has more decimals, and each individual's inbreeding.
    found = _column_form(file, lines) or _matrix_form(file, lines)
    if found is None:
        raise file.error(
            None,
            "this SPAGeDi report has no pairwise kinship or relationship coefficients. "
            "Run SPAGeDi again and ask for matrices of pairwise coefficients, in matrix or column form.",
        )
    title, ids, values = found
    file.note(f"read {quoted(title)}.")
    _fill_gaps(file, values, relationship="RELATIONSHIP" in title)
    return Matrix(ids, values, "SPAGeDi")


def _first_statistic(titles: list[str]) -> int | None:
    return next((k for name in _STATISTICS for k, title in enumerate(titles) if title.startswith(name)), None)


def _until_blank(lines: list[Line]) -> list[Line]:
    return lines[: next((k for k, (_, cells) in enumerate(lines) if not any(cells)), None)]


def _numbers(file: TextFile, rows: list[Line], first: int, count: int) -> Floats:
    """``count`` cells of each row. Only the last may be absent, as an empty diagonal is."""
    for number, cells in rows:
        if len(cells) < first + count - 1:
            raise file.error(
                number, f"the row ends after {counted(len(cells), 'cell')}. Is the file truncated?"
            )
    cells = strings(cell for _, row in rows for cell in [*row, ""][first : first + count])
    values, bad = parse_numbers(cells, detect_decimal(cells, default=","), file.options)
    if bad.any():
        raise file.error(rows[int(bad.argmax()) // count][0], not_a_number(cells[int(bad.argmax())].as_py()))
    return values.reshape(len(rows), count)


def _column_form(file: TextFile, lines: list[Line]) -> tuple[str, list[str], Floats] | None:
    at = next((k for k, (_, cells) in enumerate(lines) if cells[:2] == ["Name i", "Name j"]), None)
    if at is None or (column := _first_statistic(lines[at][1])) is None:
        return None
    if not (rows := _until_blank(lines[at + 1 :])) or column < 2:
        return None
    pairs = _numbers(file, rows, column + 1, 1)[:, 0]
    ids = list(dict.fromkeys(name for _, cells in rows for name in cells[:2]))
    limits.check_individuals(len(ids), file.name, limits.MAX_KINSHIP_INDIVIDUALS)
    place = {name: k for k, name in enumerate(ids)}
    i, j = np.array([[place[name] for name in cells[:2]] for _, cells in rows]).T
    if (count := int((i != j).sum())) != (expected := len(ids) * (len(ids) - 1) // 2):
        problem = f"found {count:,} pairs where {len(ids):,} names need {expected:,}. "
        raise file.error(rows[-1][0], problem + "The file is truncated, or a name is used twice.")
    values, ploidy = np.full((len(ids), len(ids)), np.nan), file.options.ploidy or 2
    # A self row holds the inbreeding coefficient F, from which self-kinship is (1 + (k - 1) F) / k.
    values[i, j] = values[j, i] = np.where(i == j, (1 + (ploidy - 1) * pairs) / ploidy, pairs)
    return lines[at][1][column], ids, values


def _matrix_form(file: TextFile, lines: list[Line]) -> tuple[str, list[str], Floats] | None:
    # The same titles head summary tables earlier in a whole report, so the search starts at the section.
    section = next((k for k, (_, cells) in enumerate(lines) if cells[0].startswith(_SECTION + "as")), None)
    if section is None and any(re.match(r"\s*SPAGeDi ", line) for _, line in file.head[:4]):
        return None
    lines = lines[section or 0 :]
    at = _first_statistic([cells[0] for _, cells in lines])
    below = lines[0 if at is None else at + 1 :]
    top = next((k for k, (_, cells) in enumerate(below) if any(cells)), None)
    if top is None or (at is None and below[top][1][0] != "ALL LOCI"):
        return None
    (number, header), *rows = _until_blank(below[top:])
    ids = [name for name in header[1:] if name]
    if not ids or [cells[0] for _, cells in rows] != ids:
        problem = (
            f"the matrix has {len(ids):,} names across and {len(rows):,} down, which differ. Is it whole?"
        )
        raise file.error(number, problem)
    return header[0] if at is None else lines[at][1][0], ids, _numbers(file, rows, 1, len(ids))


def _fill_gaps(file: TextFile, values: Floats, *, relationship: bool) -> None:
    diagonal = np.diag(values).copy()
    np.fill_diagonal(values, 0)
    if gaps := int(np.isnan(values).sum()) // 2:
        file.note(f"{counted(gaps, 'pair')} that SPAGeDi could not compute were taken as unrelated.")
        values[np.isnan(values)] = 0
    if (unknown := np.isnan(diagonal)).all():
        outbred = 1.0 if relationship else 1 / (file.options.ploidy or 2)
        inbred = values.max() > outbred
        kind = "inbred" if inbred else "outbred"
        diagonal[:] = (2.0 if relationship else 1.0) if inbred else outbred
        file.note(
            warning(
                f"the diagonal is empty and was set to {diagonal[0]:g}, as for {kind} "
                "individuals, which affects h².",
                "SPAGeDi's column form gives each individual's own value.",
            )
        )
    elif unknown.any():
        diagonal[unknown] = diagonal[~unknown].mean()
        file.note(f"{counted(int(unknown.sum()), 'individual')} without inbreeding got the mean diagonal.")
    np.fill_diagonal(values, diagonal)
