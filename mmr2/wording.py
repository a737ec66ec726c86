"""Small pieces of messages."""

import difflib
from collections.abc import Collection, Iterable
from numbers import Integral

from mmr2.errors import InputError


def listed(names: Iterable[object], limit: int = 5) -> str:
    """'a', 'b' and 3 more."""
    items = [repr(str(name)) for name in names]
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def not_found(kind: str, name: str, available: Iterable[str], where: str) -> InputError:
    names = list(available)
    close = difflib.get_close_matches(name, names[:100_000], n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"It has {listed(names, 10) or 'none'}."
    return InputError(f"There is no {kind} {name!r} in {where}. {hint}")


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} is {value!r}; it must be one of {listed(choices, len(choices))}.")


def check_count(option: str, value: object, lowest: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise InputError(f"{option} is {value!r}; it must be a whole number from {lowest}.")


def check_bootstrap(replicates: int) -> None:
    check_count("--bootstrap", replicates)
    # The 2.5% point of fewer replicates would lie beyond the smallest of them.
    if 0 < replicates < 39:
        raise InputError(f"--bootstrap is {replicates}; a 95% interval needs at least 39, and 1000 is usual.")


def check_range(option: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{option} is {value}; it must be between {lowest:g} and {highest:g}.")
