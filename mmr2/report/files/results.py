"""A result folder, opened again."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from mmr2.display import notebook_html
from mmr2.errors import InputError
from mmr2.io.types import Source
from mmr2.notes import Note
from mmr2.report.files.folder import MARKER_FOLDERS, unique_names
from mmr2.report.files.provenance import FORMAT_VERSION, RUN_FILE
from mmr2.report.files.reading import read_table
from mmr2.wording import counted, not_found

_MARKER_SUFFIXES = (".tsv", ".parquet")
_SHOWN = {
    "overlap": None,
    "scans": ["trait", "model", "n", "markers", "inflation", "hits", "top_marker", "top_p_value"],
}


class Results:
    """Made by ``read_results``. Each table is an attribute with the name of its file, such as ``models``.

    Attributes
    ----------
    folder : Path
    run : mapping
        run.json, of which ``command``, ``options`` and ``notes`` are attributes too.
    tables : tuple of str
        The names of the tables.
    traits : tuple of str
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        self._tables: dict[str, pd.DataFrame | None] = {}
        self._rows: dict[str, Mapping[str, Sequence[int]]] = {}
        self._last_markers: dict[tuple[str, str], pd.DataFrame] = {}

    @cached_property
    def run(self) -> Mapping[str, Any]:
        path = self.folder / RUN_FILE
        if not self.folder.is_dir():
            problem = "is a file" if self.folder.exists() else "does not exist"
            raise InputError(f"{self.folder} {problem}. Give a result folder, the one with {RUN_FILE} in it.")
        if not path.is_file():
            raise InputError(f"{self.folder} has no {RUN_FILE}, so it is not a finished result of mmr2.")
        try:
            run = json.loads(path.read_bytes())
            later = run["format_version"] > FORMAT_VERSION
            whole = later or {"command", "options", "inputs"} <= run.keys()
        except (ValueError, KeyError, TypeError):
            whole = False
        if not whole:
            raise InputError(f"{path} is damaged, or mmr2 did not write it.")
        if later:
            raise InputError(
                f"{self.folder} is in format {run['format_version']}, from mmr2 {run.get('mmr2_version')}, "
                f"and this mmr2 reads up to format {FORMAT_VERSION}. Upgrade mmr2."
            )
        return dict(run)

    @property
    def command(self) -> str:
        return str(self.run["command"])

    @property
    def options(self) -> Mapping[str, Any]:
        return dict(self.run["options"])

    @cached_property
    def sources(self) -> Mapping[str, Source]:
        """What each input was called, and how it was read."""
        return {
            role: Source(each["name"], each["format"], ids_from=each.get("ids_from", ""))
            for role, each in self.run["inputs"].items()
        }

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """The first release kept no levels, so its notes are all information."""
        if "notes" not in self.run:
            return tuple(map(Note, self.run.get("warnings", ())))
        return tuple(map(Note.from_record, self.run["notes"]))

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(sorted(name for name in self._own_tables if "/" not in name))

    @cached_property
    def _own_tables(self) -> frozenset[str]:
        """The folder may also hold the user's files, or those of a result that this one replaces."""
        return frozenset(self.run.get("tables") or (path.stem for path in self.folder.glob("*.tsv")))

    @cached_property
    def traits(self) -> tuple[str, ...]:
        return tuple(self.options.get("trait") or ())

    def table(self, name: str, trait: str | None = None) -> pd.DataFrame | None:
        """The table ``name``, such as "loci", or one trait's rows of it. None if the run wrote none."""
        if name not in self._tables:
            path, text = self.folder / f"{name}.tsv", self.run.get("text_columns", {}).get(name)
            self._tables[name] = read_table(path, text) if name in self._own_tables else None
        if (table := self._tables[name]) is None:
            return None
        if trait is None:
            return table.copy()
        if name not in self._rows:
            if "trait" not in table:
                raise InputError(f"{name}.tsv has no column of traits.")
            self._rows[name] = table.groupby("trait", sort=False).indices
        return table.take(self._rows[name].get(trait, []))

    def marker_table(self, trait: str, model: str) -> pd.DataFrame:
        """Every marker's test under a model, or by a multi-locus method. Only the last one read is kept."""
        if (trait, model) not in self._last_markers:
            self._last_markers.clear()
            self._last_markers[trait, model] = read_table(self.marker_file(trait, model))
        return self._last_markers[trait, model].copy(deep=False)

    def marker_file(self, trait: str, model: str) -> Path:
        """Where ``marker_table`` is."""
        if trait not in self._stems:
            raise not_found("trait", trait, self._stems, str(self.folder))
        names = [self._scan_files.get((trait, model))]
        used = {Path(file).suffix for file in list(self._scan_files.values())[:1]} or _MARKER_SUFFIXES
        for folder in MARKER_FOLDERS:
            names += [f"{folder}{self._stems[trait]}.{model}{suffix}" for suffix in used]
        for path in (self.folder / name for name in names if name):
            if path.is_file() and path.resolve().is_relative_to(self.folder.resolve()):
                return path
        if names[0]:
            raise InputError(f"{self.folder / names[0]} is missing, though scans.tsv lists it.")
        raise not_found("scan", model, [m for t, m in self._scan_files if t == trait], f"those of {trait!r}")

    @cached_property
    def _scan_files(self) -> dict[tuple[str, str], str]:
        if (scans := self.table("scans")) is None:
            return {}
        return {(row.trait, row.model): row.file for row in scans[["trait", "model", "file"]].itertuples()}

    @cached_property
    def _stems(self) -> dict[str, str]:
        return unique_names([*self.traits, *(trait for trait, _ in self._scan_files)])

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name == "folder":
            raise AttributeError(name)
        if (table := self.table(name)) is None:
            raise AttributeError(f"{self.folder} has no table {name!r}. It has {', '.join(self.tables)}.")
        return table

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.tables})

    def __repr__(self) -> str:
        traits = f" for {counted(len(self.traits), 'trait')}" * bool(self.traits)
        return f"Results of {self.command}{traits} in {self.folder}: {', '.join(self.tables)}"

    def _repr_html_(self) -> str:
        found = ((self.table(name), columns) for name, columns in _SHOWN.items())
        shown = [table[columns or table.columns] for table, columns in found if table is not None]
        return notebook_html(repr(self), *shown, notes=self.notes)


def read_results(folder: str | PathLike[str]) -> Results:
    """Open the folder that any command, or ``write_results``, wrote. Tables are read when asked for."""
    results = Results(folder)
    _ = results.run
    return results
