"""Options that are declared once. Their checks, flags, help and docstrings all come from the declaration."""

import inspect
import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal, Self, TypeVar

from mmr2.wording import as_names, check_choice, check_count, check_range

Count = int | Literal["auto"]
Function = TypeVar("Function", bound=Callable[..., Any])


def option(
    default: object,
    help: str,
    metavar: str | None = None,
    *,
    choices: tuple[str, ...] = (),
    within: tuple[float, float] | None = None,
    least: int | None = None,
) -> Any:
    """A field of an `Options`. The first sentence of ``help`` must stand alone; ``least`` is for counts."""
    rules = {"choices": choices, "within": within, "least": least}
    return field(default=default, metadata={"help": help, "metavar": metavar, **rules})


def file_option(help: str) -> Any:
    return option(None, help, "FILE")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_typed(value: Any) -> Any:
    """A value as the command takes it: paths as text, and several values or a dict as a list."""
    if isinstance(value, Mapping):
        return [f"{name}={as_typed(each)}" for name, each in value.items()]
    if isinstance(value, list | tuple):
        return [as_typed(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def typed_inputs(**inputs: object) -> dict[str, Any] | None:
    """Those that were given, `as_typed`; None if one is a table in memory, which no command could name."""

    def is_named(value: object) -> bool:
        value = list(value.values()) if isinstance(value, Mapping) else value
        parts = value if isinstance(value, list | tuple) else [value]
        return all(isinstance(each, str | bool | os.PathLike) for each in parts)

    given = {name: value for name, value in inputs.items() if value is not None and value is not False}
    if not all(map(is_named, given.values())) or isinstance(given.get("ids"), list | tuple):
        return None
    return {name: typed for name, value in given.items() if (typed := as_typed(value)) != []}


@dataclass(frozen=True)
class Options:
    """Checks each field against its declaration. One whose default is ``()`` takes a name or several."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            name, value, rules = declared.name, getattr(self, declared.name), declared.metadata
            if isinstance(declared.default, tuple):
                object.__setattr__(self, name, () if value is None else as_names(value))
            elif (value is None and declared.default is None) or (_is_count(declared) and value == "auto"):
                continue
            elif rules["choices"]:
                check_choice(flag(name), value, rules["choices"])
            elif rules["least"] is not None:
                check_count(flag(name), value, rules["least"])
            elif rules["within"]:
                check_range(flag(name), value, *rules["within"])

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """From those of a function's ``arguments`` that are fields."""
        return cls(**{each.name: arguments[each.name] for each in fields(cls) if each.name in arguments})


def _is_count(declared: "Field[Any]") -> bool:
    return declared.type in (Count, Count | None)


def documented(*kinds: type[Options]) -> Callable[[Function], Function]:
    """Add the declared options that a function takes to its docstring, which ends with its Parameters."""

    def document(function: Function) -> Function:
        lines, taken = [inspect.getdoc(function) or ""], inspect.signature(function).parameters
        for declared in (each for kind in kinds for each in fields(kind) if each.name in taken):
            choices = ", ".join(f'"{choice}"' for choice in declared.metadata["choices"])
            lines.append(declared.name + f" : {{{choices}}}" * bool(choices))
            lines.append(textwrap.indent(textwrap.fill(declared.metadata["help"], 100), "    "))
        function.__doc__ = "\n".join(lines)
        return function

    return document
