"""repeat.toml, the options of a run as ``--config`` reads them. Its paths are relative to its own folder."""

import glob
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmr2._version import __version__
from mmr2.declared import flag

CONFIG_FILE = "repeat.toml"
_PATHS = ("FILE", "FILE...", "DIR", "FOLDER")
_LABELLED = ("kinship", "id_map", "file")
_LABEL = re.compile(r"([^=/\\]+=)(.+)", re.DOTALL)


def names_paths(metavar: str) -> bool:
    """Whether the values of an option that the help shows so can be nothing but paths."""
    return metavar in _PATHS


def moved(name: str, metavar: str, text: str, start: Path, end: Path) -> str:
    """An option's value as seen from the folder ``end``, if it is a path relative to ``start``."""
    if not names_paths(metavar):
        may_be = "FILE" in metavar.replace(".", "").split("|") or (
            name == "partition" and text != "chromosome"
        )
        if not may_be or (name == "folds" and text.isdecimal()) or not os.path.isfile(start / text):  # noqa: PTH113
            return text
    labelled = name in _LABELLED and not os.path.lexists(start / text) and _LABEL.fullmatch(text)
    label, path = labelled.groups() if labelled else ("", text)
    if Path(path).is_absolute() or path.startswith("~"):
        return text
    parts = () if os.path.lexists(start / path) else Path(path).parts
    pattern = next((parts[index:] for index, part in enumerate(parts) if glob.has_magic(part)), ())
    whole = start.joinpath(*parts[: -len(pattern)]) if pattern else start / path
    # Links among the folders are followed, as ".." does. The file keeps its name, which tables may hold.
    whole = whole.resolve() if whole.is_dir() else whole.parent.resolve() / whole.name
    try:
        found = os.path.relpath(whole, end.resolve())
    except ValueError:  # on another drive
        found = os.fspath(whole)
    found = Path(glob.escape(found) if pattern else found, *pattern).as_posix()
    return label + ("./" if text.startswith("./") and "/" not in found and found != "." else "") + found


def config_text(
    command: str,
    folder: Path,
    given: Mapping[str, Any],
    metavars: Mapping[str, str],
    defaults: Mapping[str, Any],
) -> bytes:
    """For a file in ``folder``. ``defaults`` become comments, as a command may refuse one that is set."""

    def line(name: str, value: Any) -> str:
        return f"{flag(name)[2:]} = {written(name, value)}"

    def written(name: str, value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(written(name, each) for each in value)}]"
        if isinstance(value, str):
            value = moved(name, metavars.get(name, ""), value, Path(), folder)
        # JSON's strings are TOML's, but for the delete character.
        text = repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        return text.replace("\x7f", "\\u007f")

    lines = [
        f"# Written by mmr2 {__version__}. Paths are relative to this file. To repeat the run:",
        f"#   mmr2 {command} --config THIS_FILE --out ANOTHER_FOLDER",
        *(line(name, value) for name, value in given.items()),
        'out = "."',
        *["", "# Left at their defaults:"] * bool(defaults),
        *(f"# {line(name, value)}" for name, value in defaults.items()),
    ]
    return ("\n".join(lines) + "\n").encode(errors="backslashreplace")
