"""A result folder, opened again."""

import json
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

_TEXT = ("trait", "model", "method", "marker", "chrom", "gene", "name", "id", "description")


class Results:
    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)

    @cached_property
    def run(self) -> Mapping[str, Any]:
        """run.json."""
        return dict(json.loads((self.folder / "run.json").read_text(encoding="utf-8")))

    @property
    def options(self) -> Mapping[str, Any]:
        return dict(self.run["options"])

    def table(self, name: str, trait: str | None = None) -> pd.DataFrame | None:
        """The table ``name``, such as "loci", or one trait's rows of it. None if the run wrote none."""
        if not (path := self.folder / f"{name}.tsv").is_file():
            return None
        table = pd.read_csv(path, sep="\t", dtype=dict.fromkeys(_TEXT, str))
        return table if trait is None else table[table["trait"] == trait]

    def marker_table(self, trait: str, model: str) -> pd.DataFrame:
        """Every marker's test under a model, or by a multi-locus method."""
        from mmr2.report.files.folder import safe_name

        path = self.folder / "scan" / f"{safe_name(trait)}.{model}.tsv"
        return pd.read_csv(path, sep="\t", dtype=dict.fromkeys(_TEXT, str))


def read_results(folder: str | PathLike[str]) -> Results:
    """Open a result folder."""
    return Results(folder)
