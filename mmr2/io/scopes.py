"""Options that can be given for one input alone, as in ``--na-values geno=9``."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from mmr2.errors import InputError
from mmr2.wording import listed

INPUTS = ("pheno", "geno", "map", "q", "p", "kinship", "pedigree", "covariates", "ids", "table", "folds")
"""``table`` is that of ``mmr2 score``, where ``table2`` is the second of several. One of several
kinships is ``kinship_NAME``."""


def _is_input(name: object) -> bool:
    return name in INPUTS or (
        isinstance(name, str) and re.fullmatch(r"table\d+|kinship_.+", name) is not None
    )


def scope_of(given: Any) -> tuple[str | None, Any]:
    """The input that a value is for, or None if it is for all, and the value itself."""
    if isinstance(given, str) and "=" in given and _is_input((parts := given.split("=", 1))[0]):
        return parts[0], parts[1]
    if isinstance(given, Mapping) and len(given) == 1 and _is_input(name := next(iter(given))):
        return name, given[name]
    return None, given


def values_for(role: str, given: Iterable[Any], *, shared: bool = True) -> list[Any]:
    """The values for this input, and then, if ``shared``, those for all."""
    scoped = [scope_of(each) for each in given if each is not None]
    wanted = [*dict.fromkeys([role, role.partition("_")[0].rstrip("0123456789")]), *[None] * shared]
    return [value for name in wanted for scope, value in scoped if scope == name]


def as_texts(given: object, option: str) -> tuple[str, ...]:
    """One value or several as text. Those of a dict from inputs to values become INPUT=VALUE."""
    if isinstance(given, Mapping):
        if unknown := [name for name in given if not _is_input(name)]:
            raise InputError(f"{option} is given for {listed(unknown)}; the inputs are {listed(INPUTS, 20)}.")
        return tuple(f"{name}={text}" for name, value in given.items() for text in as_texts(value, option))
    values = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return tuple(str(value).strip() for value in values if value is not None)


def as_id_map(given: Any) -> Any:
    """A path as text, and a table as a dict from old IDs to new, so that either can be recorded."""
    scope, value = scope_of(given)
    if value is None or isinstance(value, str | os.PathLike):
        path = value and os.fspath(value)
        return f"{scope}={path}" if scope else path
    names = new_names(_pairs(value), "id_map")
    return {scope: names} if scope else names


def _pairs(table: Any) -> Iterable[Any]:
    if hasattr(table, "columns"):  # a DataFrame
        table = table.iloc[:, 0] if table.shape[1] == 1 else table.itertuples(index=False)
    try:
        return [(old, new) for old, new in (table.items() if hasattr(table, "items") else table)]
    except (TypeError, ValueError):
        raise InputError(
            "id_map must be a path, a dict, or two columns: the old ID, then the new one."
        ) from None


def new_names(pairs: Iterable[tuple[object, object]], source: str) -> dict[str, str]:
    """Old IDs to new. A pair with an empty side renames nobody."""
    names: dict[str, str] = {}
    for old, new in ((_as_id(a), _as_id(b)) for a, b in pairs):
        if old and new and names.setdefault(old, new) != new:
            raise InputError(f"{source} renames {old!r} to both {names[old]!r} and {new!r}. Keep one.")
    return names


def _as_id(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if str(value) in ("None", "nan", "<NA>", "NA") else str(value).strip()
