"""Which columns of a genotype table hold calls, and what the others hold."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from mmr2.io import names
from mmr2.io.genotypes.calls.alphabet import alleles_of, could_be_call
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.genotypes.positions import names_position, position_column
from mmr2.io.options import ReadOptions
from mmr2.io.text.cells import looks_like_text, looks_numeric
from mmr2.io.text.delimited import Row

_FIELDS = {**names.MARKER_FIELDS, "alleles": frozenset({"alleles"})}
DESCRIPTIONS = names.MARKER_DETAILS.union(*_FIELDS.values())
"""Names of columns on markers, which need no mention when they are not used."""
_DETAILS = re.compile(
    "sex|gender|fid|iid|fam(ily)?(id)?|(sub)?pop(ulation)?|group|generation|plate|batch|breed|species|"
    "callrate|missing(ness)?|het(erozygosity)?|pic|freq(uency)?"
)
_SAMPLED = 500


def is_call(cell: str) -> bool:
    """Whether a cell could be a dosage, a call in letters or a missing one."""
    if looks_numeric(cell):
        return _is_dosage(cell)
    return not looks_like_text(cell) or alleles_of(cell) is not None or bool(re.fullmatch(r"\d[/|]\d", cell))


def _is_dosage(cell: str) -> bool:
    digits = re.split("[.,eE]", cell.lstrip("+-−"))[0]
    return (len(digits) < 2 and not re.search(r"[eE]\+?0*[1-9]", cell)) or cell.startswith("-9")


def has_letters(cells: Counter[str], options: ReadOptions) -> bool:
    """Whether calls, with how often each occurs, are letters."""
    if options.geno_format in ("letters", "numeric"):
        return options.geno_format == "letters"
    if {"11", "22"} <= {cell for cell in cells if looks_numeric(cell)} <= {"0", "00", "11", "12", "21", "22"}:
        return True
    # 0 is also HapMap's indel heterozygote, and 00 a missing call.
    numbers = sum(
        n for cell, n in cells.items() if looks_numeric(cell) and _is_dosage(cell) and cell.strip("0")
    )
    letters = sum(n for cell, n in cells.items() if _is_letters(cell))
    return letters > max(numbers, cells["0"] / 10)


def _is_letters(cell: str) -> bool:
    return (
        looks_like_text(cell) and could_be_call(cell) and (alleles_of(cell) != "" or cell in ("0/0", "0|0"))
    )


class CallTest:
    """Whether a cell is of the kind, letters or numbers, that fills the right half of a table."""

    def __init__(self, rows: Sequence[Row], options: ReadOptions) -> None:
        body, header = rows[1:] or rows, rows[0].cells
        first = max(1, len(body[0].trimmed) // 2)
        columns = [j for j in range(first, first + _SAMPLED) if not describes("".join(header[j : j + 1]))]
        cells = Counter(row.cells[j] for row in body for j in columns if j < len(row.cells))
        self.letters = has_letters(cells, options)
        self.usual = {c for c in cells if (could_be_call(c) if self.letters else c in ("0", "1", "2"))}
        """The letter calls, or the whole dosages, that were seen."""
        self._missing = {*options.na_values}

    def __call__(self, cell: str) -> bool:
        if cell in self.usual or cell in self._missing:
            return True
        if looks_numeric(cell):
            return alleles_of(cell) == "" if self.letters else _is_dosage(cell)
        return is_call(cell) if self.letters else not looks_like_text(cell) or alleles_of(cell) == ""


def describes(name: str) -> bool:
    """Whether a column's name shows that it describes the markers or the individuals."""
    word = names.key(name)
    return word in DESCRIPTIONS or names_position(name) or _DETAILS.fullmatch(word) is not None


def other_columns(
    header: Sequence[str] | None, body: Sequence[Row], width: int, test: CallTest, known: KnownNames
) -> tuple[int, frozenset[int]]:
    """How many columns come before the calls, and which later ones hold none.

    A line may be called Ref or MB, so such names count only above cells that are unlike the calls.
    """

    def cells_of(j: int) -> list[str]:
        return [row.cells[j] for row in body if j < len(row.cells)]

    def is_other(j: int, *, last: bool = False) -> bool:
        cells, name = cells_of(j), header[j] if header else None
        if name is not None and names.key(name) in ("a1", "a2"):
            # These are also names of lines, so they are alleles only as letters ahead of numbers.
            return all(map(looks_like_text, cells)) and any(looks_numeric(row.trimmed[-1]) for row in body)
        if 2 * sum(map(test, cells)) < len(cells):
            return True
        if not header or not _is_named(header, j, cells):
            return False
        word = names.key(header[j])
        if word in ("mb", "kb") or (last and word in _FIELDS["effect"] | _FIELDS["other"]):
            return not all(cell in test.usual or cell in ("NA", "") for cell in cells)
        return j == 0 or header[j] not in {*known.samples, *known.markers}

    def is_text(j: int) -> bool:
        return len(cells := cells_of(j)) > 2 and all(looks_like_text(c) and not test(c) for c in cells)

    leading = next((j for j in range(width) if not is_other(j)), width)
    end = next((j + 1 for j in reversed(range(leading, width)) if not is_other(j, last=True)), width)
    if len(body) < 3 and not (header and all(_is_named(header, j, []) for j in range(end, width))):
        end = width  # too few rows to tell a column of text from a faulty cell
    between = [j for j in range(leading, min(end, leading + _SAMPLED)) if is_text(j)]
    return leading, frozenset([*between, *range(end, width)])


def _is_named(header: Sequence[str], j: int, cells: list[str]) -> bool:
    """Whether a column's name, or its lack of one, shows that it does not hold calls."""
    name = header[j]
    if j == 0:
        distinct = len(set(cells)) == len(cells) > 5 and all(re.fullmatch("[^.,]+", cell) for cell in cells)
        return not names.key(name) or distinct or describes(name) or names.names_samples(name)
    has_ids = names.names_samples(name) and (len(set(cells)) == len(cells) or (j == 1 and not header[0]))
    return describes(name) or has_ids


def find_fields(
    labels: dict[int, str], body: Sequence[Row], known: KnownNames, options: ReadOptions
) -> dict[str, int]:
    """What the columns without calls hold. "marker" has the rows' names, which may be those of samples."""
    keys = {j: names.key(label) for j, label in labels.items()}
    fields = {field: j for field, words in _FIELDS.items() for j, key in keys.items() if key in words}
    if (pos := position_column(list(labels.values()), options.map_unit)) is not None:
        fields["pos"] = list(labels)[pos]
    columns = {key: j for j, key in keys.items()}
    if "counted" in columns and "alt" in columns:  # in PLINK's .traw, ALT is the allele that is not counted
        fields |= {"effect": columns["counted"], "other": columns["alt"]}
    named = fields.pop("marker", None)
    wanted = {*known.samples, *known.markers} if len(labels) > len(fields) + 1 else set()

    def evidence(j: int) -> tuple[bool, ...]:
        cells = [row.cells[j] for row in body if j < len(row.cells)]
        return (
            labels[j] == options.id_column,
            2 * len(set(cells)) > len(cells),
            j == named,
            keys[j] == "iid",
            not _counts_rows(cells) and _mostly_in(cells, wanted),
            keys[j] == "id",
            names.names_samples(labels[j]) and not _counts_rows(cells),
            bool(keys[j]) and not _counts_rows(cells),
            bool(keys[j]),
        )

    spare = [j for j in labels if j not in fields.values() and not names_position(labels[j])]
    return fields | ({"marker": max(spare, key=evidence)} if spare else {})


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _mostly_in(cells: list[str], wanted: Collection[str]) -> bool:
    return 2 * sum(cell in wanted for cell in cells) > len(cells)
