"""Which columns of a pedigree hold the individual and its parents."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.kinship.pedigree_parents import is_code, may_be_nobody
from mmr2.io.kinship.spelling import plain_id
from mmr2.io.names import key, names_samples
from mmr2.io.options import ReadOptions
from mmr2.io.text.columns import has_labels, is_path
from mmr2.io.text.table import Table, read_table
from mmr2.io.types import TableSource
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_SUFFIX = "(accession|line|tree)?(id|name|no|number|code)?"
_FATHER = "sire|father|pat|paternal|male|pollen"
_PARENT = re.compile(
    f"({_FATHER}|dam|mother|mum|mat|maternal|female|seed|par(ent)?[12ab]|p[12])(parent)?{_SUFFIX}"
)
_POLLEN = re.compile(f"({_FATHER})(parent)?{_SUFFIX}")
_OFFSPRING = re.compile("(animal|progeny|offspring|child|hybrid|cross|tree|ind|individual|i)?(id|name)?")
_CROSS_TYPES = ("crosstype", "type")
_SMALL = r"1?[0-9]"
# Years, dates, sexes, generations and inbreeding coefficients.
_DETAIL = (
    rf"(?i){_SMALL}|(19|20)[0-9]{{2}}([01][0-9][0-3][0-9])?|[0-9]{{1,4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,4}}"
    r"|[0-9][.,][0-9]+|[mf]|(fe)?male"
)
_MAX_COLUMNS = 1000


def read_as_text(source: TableSource, options: ReadOptions) -> Table:
    """Every cell as text, with "" for the codes for unknown."""

    def read(header: bool) -> Table:
        columns = range(_MAX_COLUMNS)
        return read_table(source, options=options, header=header, text_columns=columns, what="pedigree")

    if isinstance(source, pd.DataFrame) and _ids_in_index(source):
        source = source.reset_index(allow_duplicates=True)
    table = read(bool(options.header))
    # Every cell may be text, so only the names themselves can show that there is a header.
    if options.header is None and is_path(source) and not table.has_header and _has_header(table, options):
        table = read(True)
    return replace(table, data=table.data.apply(_cleaned, options=options))


def _cleaned(column: pd.Series, options: ReadOptions) -> pd.Series:
    cells = column.astype("string").fillna("").str.strip()
    odd = cells.str.contains("[^ -*,-~]")  # not ASCII, or with a plus
    cells = cells.mask(odd, cells[odd].map(plain_id).astype("string"))
    # A column of numbers with gaps comes from pandas as 11.0, where the column of IDs has 11.
    if cells.str.fullmatch(r"(-?[0-9]+\.0)?").iloc[1:].all():
        cells = cells.str.replace(r"^(-?[0-9]+)\.0$", r"\1", regex=True)
    return cells.mask(cells.isin([cell for cell in cells.unique() if is_code(cell, options)]), "")


def _ids_in_index(frame: pd.DataFrame) -> bool:
    parent_first = _names_parent(str(frame.columns[0])) if frame.shape[1] else False
    named = any(_names_offspring(str(name)) for name in frame.columns)
    return has_labels(frame.index) and not named and (frame.shape[1] == 2 or parent_first)


def _has_header(table: Table, options: ReadOptions) -> bool:
    cells = [str(cell) for cell in table.data.iloc[0]]
    if options.id_column in cells and not str(options.id_column).isdigit():
        return True
    # P1 and P2 are names of columns, but of many parents too.
    parents = [cell for cell in cells if _names_parent(cell)]
    recurs = bool(table.data.iloc[1:].isin(parents).to_numpy().any())
    if len(parents) >= 2 and not recurs and not {"p1", "p2"} & set(map(key, parents)):
        return True
    return any(map(_names_offspring, cells[: cells.index(parents[0])] if parents else cells[:1]))


def _names_parent(name: str) -> bool:
    return _PARENT.fullmatch(key(name)) is not None


def _names_offspring(name: str) -> bool:
    spelt_out = len(key(name)) > 1 and not _names_parent(name)
    return spelt_out and (_OFFSPRING.fullmatch(key(name)) is not None or names_samples(name))


def pedigree_rows(
    table: Table, options: ReadOptions, known: Collection[str]
) -> tuple[pd.DataFrame, list[Note]]:
    """The columns id, first and second; also cross, seed and pollen, if the type of cross is stated."""
    data = table.data
    if _is_renumbered(table):
        # A number beyond the last animal is a group of unknown parents.
        original = pd.Series(data.iloc[:, 9].array, data.iloc[:, 0])
        parents = {
            side: data.iloc[:, j].map(original).fillna("") for j, side in ((1, "first"), (2, "second"))
        }
        said = Note("read as RENUMF90's pedigree, under the original IDs of column 10.")
        return pd.DataFrame({"id": data.iloc[:, 9], **parents}), [said]
    names, notes = _find_columns(table, options, known)
    rows = data[names].set_axis(["id", "first", "second"], axis=1)
    crosses = [name for name in data if key(name) in _CROSS_TYPES]
    if crosses and (pollen := [name for name in names[1:] if _POLLEN.fullmatch(key(name))]):
        seed = next(name for name in names[1:] if name != pollen[0])
        rows = rows.assign(cross=data[crosses[0]], seed=data[seed], pollen=data[pollen[0]])
    return rows, notes


def _is_renumbered(table: Table) -> bool:
    data = table.data
    if table.has_header or data.shape[1] != 10 or not data.iloc[:, 0].is_unique:
        return False
    whole = all(data.iloc[:, j].str.fullmatch("[0-9]*").all() for j in range(9))
    # Column 6 counts the known parents, plus 10 for an animal with genotypes.
    return bool(whole and data.iloc[:, 5].isin(["", "0", "1", "2", "10", "11", "12"]).all())


def _find_columns(table: Table, options: ReadOptions, known: Collection[str]) -> tuple[list[str], list[Note]]:
    """The columns of the individual and its parents, and a note if that took a guess."""
    data, source = table.data, table.source
    names = list(data.columns)
    if len(names) < 3:
        raise InputError(
            f"{source.name} has {counted(len(names), 'column')}, but a pedigree needs three: the individual "
            "and its two parents, with 0 for a parent that is unknown."
        )
    parents = [name for name in names if _names_parent(name)]
    if len(parents) == 2 and (individual := _individual_column(table, parents, options, known)):
        return [individual, *parents], []
    if not table.has_header and len(names) == 6 and any(".fam" in path.suffixes for path in source.paths):
        return names[1:4], [Note("columns 2 to 4 were read as PLINK's individual, father and mother.")]
    chosen, rivals = (names, []) if len(names) == 3 and _is_key(data[names[0]]) else _by_content(data)
    if not chosen and len(names) > 3:
        raise InputError(
            f"{source.name} has {len(names)} columns, and it is not clear which hold the individual and its "
            "parents. Name those three id, parent1 and parent2 in a header."
        )
    chosen = chosen or names
    first = listed(chosen if table.has_header else data[chosen].iloc[0])
    said = f"{'the columns ' * table.has_header}{first} were read as individual and parents."
    if rivals:
        numbers = " and ".join(str(names.index(name) + 1) for name in rivals)
        remedy = "If that is wrong, name the three id, parent1 and parent2 in a header."
        return chosen, [warning(f"{said} Column {numbers} could hold parents too.", remedy)]
    doubt = "" if table.has_header or options.header is False else "If those are column names, give --header."
    return chosen, [Note(said, doubt)]


def _individual_column(
    table: Table, parents: list[str], options: ReadOptions, known: Collection[str]
) -> str | None:
    """Beside named parents: the column in which most of them have their rows, or else most of ``known``."""
    data = table.data
    others = [name for name in data if name not in parents]
    if options.id_column in others or len(others) == 1:
        return str(options.id_column) if options.id_column in others else others[0]
    named = [name for name in others if _names_offspring(name) and key(name) != "fid"]
    candidates = [*named, *(name for name in others if name not in named and _is_key(data[name]))]
    wanted = [set(data[parents].stack()) - {""}, set(known)]

    def weigh(name: str) -> tuple[int, ...]:
        mere_count = _counts(data[name]) and _descends_from_itself(data[name], data[parents])
        return (not mere_count, *(len(each.intersection(data[name])) for each in wanted))

    evidence = {name: weigh(name) for name in candidates}
    best = [name for name in candidates if evidence[name] == max(evidence.values())]
    best = [name for name in best if name in named] or [name for name in best if any(evidence[name][1:])]
    if len(best) > 1 and evidence[best[0]][1] and not data[best[0]].equals(data[best[1]]):
        raise InputError(
            f"{table.source.name}: the columns {listed(best)} could each hold the individuals that "
            f"{listed(parents)} refer to. Choose one with --id-column."
        )
    return next(iter(best), None)


def _by_content(data: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The individual and its parents, if the values show them, and other columns that could be parents."""
    # The first row may be a header of unknown words.
    named = {
        name: {cell for cell in set(data[name][1:]) if cell and not may_be_nobody(cell)} for name in data
    }
    details = {name for name in data if all(re.fullmatch(_DETAIL, cell) for cell in named[name])}
    keys = [name for name in data if _is_key(data[name])]
    links = {name: _parent_columns(data, name, named) for name in keys}
    if linked := [name for name in keys if len(links[name]) >= 2]:
        individual = max(linked, key=lambda name: not _counts(data[name]))
        parents = links[individual]
        if len(telling := [name for name in parents if name not in details]) >= 2:
            parents = telling
        return [individual, *parents[:2]], parents[2:]
    # Parents need not have rows, but then all the other columns must be plainly something else.
    rest = [name for name in data if name not in details and not _counts(data[name])]
    leading = next((name for name in data if not _counts(data[name])), None)
    if len(rest) == 3 and rest[0] == leading and leading in keys and rest[1] not in keys:
        return rest, []
    return [], []


def _parent_columns(data: pd.DataFrame, individual: str, named: dict[str, set[str]]) -> list[str]:
    """The columns in which at least half of the names have a row."""
    ids = set(data[individual])
    return [
        name
        for name in data
        if name != individual
        and 2 * len(named[name] & ids) >= len(named[name]) > 0
        and not _descends_from_itself(data[individual], data[[name]])
    ]


def _descends_from_itself(ids: pd.Series, parents: pd.DataFrame) -> bool:
    """Whether anyone would be its own parent or grandparent, as when row numbers meet codes of sex."""
    for _, column in parents.items():
        parent_of = pd.Series(column.array, ids)[~ids.duplicated().to_numpy()]
        if ((ids != "") & (column.map(parent_of) == ids)).any():
            return True
    return False


def _is_key(column: pd.Series) -> bool:
    """Nearly every row has a value of its own; a few may be repeated."""
    return bool(column[column != ""].nunique() > 0.9 * len(column))


def _counts(column: pd.Series) -> bool:
    """Whether a column may only number the rows."""
    numbers = pd.to_numeric(column[1:], errors="coerce").astype(float)
    return len(numbers) > 1 and bool((numbers.diff()[1:] == 1).all()) and numbers.iloc[0] <= 2
