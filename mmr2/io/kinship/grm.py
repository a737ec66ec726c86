"""Kinship whose IDs are in a second file: GCTA's GRM and PLINK's .rel."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.kinship.square import Matrix, read_square
from mmr2.io.kinship.triangles import from_lower_rows, read_pairs, read_triangle, triangle_start
from mmr2.io.options import ReadOptions
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile, existing_file
from mmr2.io.traits.id_list import read_ids
from mmr2.io.types import Source

_NAME = re.compile(r"(.*)\.(grm|rel)(\.bin|\.N\.bin|\.id|\.gz|\.zst|\.sp)?")
_DATA_SUFFIXES = (".bin", "", ".gz", ".zst", ".sp")


class Fileset(NamedTuple):
    """The file of values and the file of IDs."""

    kind: str
    data: Path
    ids: Path


def find_fileset(source: str | os.PathLike[str], kind: str | None = None) -> Fileset | None:
    """The files that any one of them, or their common prefix, stands for."""
    name = os.path.expanduser(source)  # noqa: PTH111
    found, exists = _NAME.fullmatch(name), os.path.isfile
    if exists(name) and not found:
        return None
    for extension in [found[2]] if found else [kind] if kind else ["grm", "rel"]:
        stem = f"{found[1] if found else name}.{extension}"
        named = [name] if found and found[3] not in (".id", ".N.bin") else []
        if data := next(filter(exists, [*named, *(stem + suffix for suffix in _DATA_SUFFIXES)]), None):
            usable = exists(stem + ".id") or data.endswith(".bin") or extension == "rel"
            return Fileset(extension, Path(data), Path(stem + ".id")) if usable else None
    return None


def read_fileset(files: Fileset, options: ReadOptions) -> tuple[Matrix, Source]:
    """Read a binary or text matrix with its IDs."""
    title = "GCTA .grm" if files.kind == "grm" else "PLINK .rel"
    binary = files.data.suffix == ".bin"
    if binary and not files.ids.is_file():
        raise InputError(f"{files.ids} does not exist. {files.data.name} needs it for the IDs.")
    ids = list(read_ids(files.ids, options=options).ids) if files.ids.is_file() else None
    paths = (files.data, files.ids) if ids else (files.data,)
    if ids and binary:
        values = _read_binary(files, len(ids))
        return Matrix(ids, values, title), Source(str(files.data), title + ".bin", paths)
    file = TextFile(files.data, options)
    values = _read_text(Delimited(file), files)
    if ids and len(ids) != len(values):
        raise InputError(
            f"{files.data} has {len(values):,} individuals but {files.ids} has {len(ids):,}. "
            "One is truncated, or they do not belong together."
        )
    return Matrix(ids, values, title), Source(file.name, title, paths, tuple(file.notes))


def _read_binary(files: Fileset, n: int) -> Floats:
    limits.check_individuals(n, str(files.ids), limits.MAX_KINSHIP_INDIVIDUALS)
    size, triangle = existing_file(files.data).stat().st_size, n * (n + 1) // 2
    layouts = [("<f4", triangle), ("<f8", n * n), ("<f4", n * n), ("<f8", triangle)]
    for dtype, count in layouts[: 1 if files.kind == "grm" else None]:
        if size == count * np.dtype(dtype).itemsize:
            flat = np.fromfile(files.data, dtype)
            if count == n * n:
                return with_upper_half(flat.reshape(n, n).astype(np.float64))
            return from_lower_rows(np.split(flat, np.cumsum(np.arange(1, n))))
    raise InputError(
        f"{files.data} has {size:,} bytes, which does not fit the {n:,} individuals of {files.ids} "
        f"(a float32 triangle has {4 * triangle:,}). It is truncated, or the IDs are not its own."
    )


def _read_text(table: Delimited, files: Fileset) -> Floats:
    if triangle_start(table) is not None:
        return read_triangle(table).values
    if files.kind == "rel":
        return with_upper_half(read_square(table).values)
    pairs = read_pairs(table)  # GCTA's text forms give row numbers in place of IDs
    if not all(re.fullmatch("[0-9]{1,9}", number) for number in pairs.ids or []):
        raise table.file.error(None, "expected row numbers in the first two columns, as GCTA writes them.")
    order = np.argsort([int(number) for number in pairs.ids or []])
    return pairs.values[np.ix_(order, order)]


def with_upper_half(values: Floats) -> Floats:
    """Mirror a matrix that has only zeros above its diagonal, as PLINK's square0 does."""
    return values if np.triu(values, 1).any() else values + np.tril(values, -1).T
