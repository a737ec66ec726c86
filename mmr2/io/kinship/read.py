"""Kinship matrices: choosing the reader, and checking what it read."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.io.id_column import numbered, unique_ids
from mmr2.io.ids.candidates import own_candidate
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.io.ids.renaming import renamed_candidate
from mmr2.io.kinship.grm import find_fileset, read_fileset, with_upper_half
from mmr2.io.kinship.inverse import inverse_warnings
from mmr2.io.kinship.spagedi import is_spagedi, read_spagedi
from mmr2.io.kinship.square import Matrix, read_square
from mmr2.io.kinship.triangles import INDEXED_PAIRS, is_pairs, read_pairs, read_triangle, triangle_start
from mmr2.io.names import r_name
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.cells import quoted
from mmr2.io.text.columns import as_text, has_labels, is_path
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import frame_of, is_text_file
from mmr2.io.traits.id_list import read_ids
from mmr2.io.types import KinshipTable, Source, TableSource
from mmr2.notes import warning
from mmr2.wording import check_choice, listed

_ROUNDING = 1e-3
"""Asymmetry up to this share of the largest entry is put down to rounding."""
_BAND = 512


def read_kinship(source: TableSource, *, options: ReadOptions = DETECT) -> KinshipTable:
    """Read a kinship matrix from a path, DataFrame or array.

    Raises
    ------
    InputError
        If it is not square, symmetric and finite, or holds distances.
    """
    return offer_kinship(source, options).alone()


def offer_kinship(source: TableSource, options: ReadOptions, role: str = "kinship") -> Offer[KinshipTable]:
    """Kinship, whose names may turn out to be places in a list of IDs."""
    own = options.for_input(role)
    stated = own.id_column if options.names_id_column_of(role) else None
    if stated is not None:
        check_choice(f"--id-column {role}=", stated, ("names", "none"))
    table, pairs = _read(source, replace(own, id_map=None, id_pattern=None, id_column=None))
    offer = offer_matrix(table, own, pairs)
    numbered_pairs = "pairs" in table.source.format and _places(table.ids) is not None
    guess = None if stated == "none" else offer.guess
    if guess is not None and not stated and table.source.format == INDEXED_PAIRS:
        text = f"{offer.name}: its row and column numbers were taken as IDs."
        doubt = warning(
            text, "If they are places in a list of IDs, give that list to --ids.", subject=offer.name
        )
        guess = replace(guess, weight=Weight.COUNTING, notes=(*guess.notes, doubt))
    guess = guess and replace(guess, stated=bool(stated))
    return replace(offer, guess=guess, positions=numbered_pairs and not stated)


def offer_matrix(
    table: KinshipTable, options: ReadOptions, pairs: pd.MultiIndex | None = None
) -> Offer[KinshipTable]:
    """A matrix that has been read, under the names that the options give it."""

    def build(chosen: Candidate | None) -> KinshipTable:
        if chosen is not None:
            ids, source = unique_ids(chosen.ids.to_pylist(), name), table.source.with_notes(*chosen.notes)
            return replace(table, ids=ids, source=source)
        order = _places(table.ids) if "pairs" in table.source.format else None
        values = table.values if order is None else table.values[np.ix_(order, order)]
        return KinshipTable(numbered(len(values)), values, table.source, has_ids=False)

    name = table.source.name
    own = renamed_candidate(own_candidate(table.ids, pairs, "its row names"), options, name)
    return Offer(name, own if table.has_ids else None, (), build)


def _places(ids: pd.Index) -> Ints | None:
    """The rows in the order of their names, if those are the numbers from 0 or from 1."""
    for first in (1, 0):
        if ((order := ids.get_indexer([str(first + k) for k in range(len(ids))])) >= 0).all():
            return np.asarray(order)
    return None


def _read(source: TableSource, options: ReadOptions) -> tuple[KinshipTable, pd.MultiIndex | None]:
    form = options.kinship_format
    if is_path(source) and form in (None, "grm", "rel") and (files := find_fileset(source, form)):
        table = _checked(*read_fileset(files, options))
        return table, read_ids(files.ids, options=options).pairs if files.ids.is_file() else None
    if not is_text_file(source):
        frame, origin = frame_of(source, "kinship")
        return _checked(_matrix_of_frame(frame, origin), origin), None
    file = TextFile(source, options)
    matrix = _read_text(file, form)
    return _checked(matrix, file.source(matrix.format)), None


def _read_text(file: TextFile, form: str | None) -> Matrix:
    _refuse_declared_distances(file)
    if form in ("grm", "rel"):
        raise file.error(
            None, f"its name does not end in .{form} or .{form}.bin with a .{form}.id beside it."
        )
    if form == "spagedi" or (form is None and is_spagedi(file)):
        return read_spagedi(file)
    table = Delimited(file)
    if form != "square" and form != "pairs" and triangle_start(table) is not None:
        return read_triangle(table)
    if form == "pairs" or (form is None and is_pairs(table)):
        return read_pairs(table)
    matrix = read_square(table)
    return matrix._replace(values=with_upper_half(matrix.values)) if form == "triangle" else matrix


def _refuse_declared_distances(file: TextFile) -> None:
    for number, line in file.head:
        if line.lower().startswith("##matrix_type") and "distance" in line.lower():
            problem = (
                f"this is a distance matrix ({line.strip('#').strip()}), not kinship. {_DISTANCE_ADVICE}"
            )
            raise file.error(number, problem)


_DISTANCE_ADVICE = "Give a matrix of similarities, or leave out --kinship to compute one from the markers."


def _matrix_of_frame(frame: pd.DataFrame, origin: Source) -> Matrix:
    row_numbers = frame.index.name is None and frame.index.dtype.kind == "i"
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "fiub"]
    if texts and frame.shape[1] - len(texts) == len(frame):
        across = sorted(as_text(name) for name in frame.columns if name not in texts)
        named = [name for name in texts if sorted(map(as_text, frame[name])) == across]
        if named or (row_numbers and len(texts) == 1):
            frame = frame.set_index((named or texts)[0])
        if named or not row_numbers:
            frame = frame.drop(columns=texts, errors="ignore")
    if frame.shape[1] == len(frame) + 1 and row_numbers and frame.dtypes.iloc[0].kind != "f":
        frame = frame.set_index(frame.columns[0])
    if frame.shape[0] != frame.shape[1]:
        rows, columns = frame.shape
        raise InputError(f"{origin.name} is not square: it has {rows:,} rows and {columns:,} columns.")
    try:
        values = frame.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{origin.name} must hold only numbers ({error}). Put the IDs in its index."
        ) from None
    ids, header = ([as_text(x) for x in axis] if has_labels(axis) else None for axis in frame.axes)
    if ids and header and ids != header and header != [r_name(name) for name in ids]:
        if sorted(ids) == sorted(header):
            values = values[:, unique_ids(header, origin.name).get_indexer(ids)]
        elif header != [str(j) for j in range(1, len(ids) + 1)]:
            raise InputError(
                f"{origin.name} has different names on its rows ({listed(ids, 3)}) and columns "
                f"({listed(header, 3)}). Make them agree."
            )
    return Matrix(ids or header, values, origin.format)


def _checked(matrix: Matrix, source: Source) -> KinshipTable:
    values = np.ascontiguousarray(matrix.values, dtype=np.float64)
    ids = numbered(len(values)) if matrix.ids is None else unique_ids(matrix.ids, source.name)
    if len(ids) < 2:
        raise InputError(f"{source.name} is not a kinship matrix: it has fewer than two individuals.")
    if np.isnan(values[0, 1]) or np.isnan(values[1, 0]):  # one triangle may have been left empty
        values = np.where(np.isnan(values), values.T, values)
    _refuse_distances(values, source.name)
    if not (finite := np.isfinite(values)).all():
        i, j = divmod(int(finite.argmin()), len(ids))
        place = source.name if matrix.lines is None else f"{source.name}, line {matrix.lines[i]}"
        raise InputError(
            f"{place}: the kinship of {quoted(ids[i])} and {quoted(ids[j])} is missing or not finite "
            f"({(~finite).sum():,} cells are). Fill them in, or remove those individuals."
        )
    _symmetrize(values, ids, source.name)
    source = source.with_notes(*inverse_warnings(values, source.name))
    return KinshipTable(ids, values, source, matrix.ids is not None)


def _refuse_distances(values: Floats, name: str) -> None:
    diagonal = np.diag(values)
    if (np.abs(diagonal) < 1e-9).all():
        raise InputError(f"{name} looks like a distance matrix, as its diagonal is zero. {_DISTANCE_ADVICE}")
    with np.errstate(over="ignore", invalid="ignore"):
        if diagonal.mean() < values.mean() - 1e-9 * abs(values.mean()):
            raise InputError(
                f"{name} looks like a distance matrix, as individuals are less related to themselves than "
                f"to others. {_DISTANCE_ADVICE}"
            )


def _symmetrize(values: Floats, ids: pd.Index, name: str) -> None:
    """Average out rounding in place, a band at a time so that no second matrix is needed."""
    tolerance = _ROUNDING * max(values.max(), -values.min())
    for start in range(0, len(values), _BAND):
        rows = slice(start, start + _BAND)
        upper, lower = values[rows, start:] / 2, values[start:, rows].T / 2
        gap = np.abs(upper - lower)
        if gap.max() > tolerance / 2:
            i, j = (start + int(k) for k in np.unravel_index(gap.argmax(), gap.shape))
            raise InputError(
                f"{name} is not symmetric: row {quoted(ids[i])}, column {quoted(ids[j])} is {values[i, j]:g} "
                f"but the reverse is {values[j, i]:g}. Check that rows and columns are in the same order."
            )
        values[rows, start:] = upper + lower
        values[start:, rows] = (upper + lower).T
