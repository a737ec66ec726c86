"""A result folder in the shape that the sections and plots ask for. A table that it lacks is None."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.comparison.choice import ModelChoice
from mmr2.comparison.inflation import Calibration
from mmr2.comparison.tables import fall_table
from mmr2.io.genotypes.positions import UNKNOWN_UNIT
from mmr2.models.model import Model, Term
from mmr2.notes import Note
from mmr2.report.association.report_data import REPORT_DATA
from mmr2.report.files.results import Results
from mmr2.report.pages.notes import without_folders
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.significance import Thresholds
from mmr2.simulate.panel import is_simulated
from mmr2.study.transform import UNTRANSFORMED, labelled
from mmr2.wording import counted

_H2_COLUMNS = ("h2_lower", "h2_upper", "h2_reml", "h2_reml_lower", "h2_reml_upper")
_FEWEST_LEADING, _MOST_LEADING = 10, 200
_TWO_WAY_CODINGS = ("simplex-dominant", "duplex-dominant")


def unspaced(cell: object) -> Floats:
    """The numbers of a curve that ``report_data`` keeps in one cell."""
    return np.array([] if pd.isna(cell) else str(cell).split(), float)


def stored_thresholds(row: Mapping[str, Any], options: ScanOptions) -> Thresholds:
    """From a row of scans.tsv."""
    names = ("fdr_threshold", "permutation_threshold", "effective_tests")
    fdr, permutation, tests = (None if pd.isna(row.get(name)) else float(row[name]) for name in names)
    alpha = options.alpha
    return Thresholds(
        alpha, row["bonferroni_threshold"], fdr, permutation, tests and alpha / tests, options.rule
    )


def spanning_table(results: Results, trait: str, model: str) -> pd.DataFrame:
    """A marker table to draw. Under --keep-p, rows without a test mark the ends of the chromosomes."""
    table = results.marker_table(trait, model)
    if (ends := results.table(f"{REPORT_DATA}/chromosomes")) is None:
        return table
    places = ends.melt("chrom", value_name="pos")[["chrom", "pos"]].dropna()
    return pd.concat([table, places], ignore_index=True)


class Stored:
    """It is also what the plots take for a comparison."""

    def __init__(self, results: Results) -> None:
        self.results, self.run, self.options = results, results.run, results.options
        self.traits, self.sources = results.traits, results.sources
        self.facts: Mapping[str, Any] = self.run.get("study", {})
        self.failed: Mapping[str, str] = self.run.get("failed_traits", {})
        self.scan_options = ScanOptions.among(self.options)
        self.interaction = self.scan_options.interaction
        self.samples, self.intervals = results.table("samples"), results.table("intervals")
        self.pc_choice, self.partition = results.table("pc_choice"), results.table("partition")
        self.kinship_overlap = results.table("kinship_overlap")

    def data(self, name: str, trait: str | None = None) -> pd.DataFrame | None:
        return self.results.table(f"{REPORT_DATA}/{name}", trait)

    @cached_property
    def compared(self) -> bool:
        return "models" in self.results.tables

    @cached_property
    def models(self) -> pd.DataFrame:
        """Empty when no models were compared."""
        if (models := self.results.table("models")) is None:
            return pd.DataFrame(columns=["trait", "model", "transform"])
        later = dict.fromkeys(_H2_COLUMNS, np.nan) | {"transform": UNTRANSFORMED}
        return models.assign(**{name: value for name, value in later.items() if name not in models})

    @cached_property
    def falls(self) -> pd.DataFrame:
        return fall_table(self.models, [Model.named(name) for name in self.models["model"].unique()])

    @cached_property
    def overlap(self) -> pd.DataFrame:
        overlap = self.results.table("overlap")
        return pd.DataFrame(columns=["trait", "structure"]) if overlap is None else overlap

    @cached_property
    def choice(self) -> ModelChoice | None:
        if (table := self.results.table("model_choice")) is None:
            return None
        measured = table.loc[table["inflation"].notna(), "trait"].unique()
        # The curves are read for one trait at a time.
        return ModelChoice(table, {trait: {} for trait in measured})

    def choice_for(self, trait: str) -> ModelChoice | None:
        if (table := self.results.table("model_choice", trait)) is None or table.empty:
            return None
        if (curves := self.data("model_qq", trait)) is None or curves.empty:
            return ModelChoice(table, {})
        spaced = dict(
            zip(curves["model"], zip(curves["ranks"], curves["p_values"], strict=True), strict=True)
        )
        found = {
            model: Calibration(
                inflation, count, unspaced(spaced[model][0]).astype(int), unspaced(spaced[model][1])
            )
            for model, inflation, count in zip(
                table["model"], table["inflation"], table["markers"], strict=True
            )
        }
        return ModelChoice(table, {trait: found})

    @cached_property
    def scan_summary(self) -> pd.DataFrame:
        """scans.tsv with what the report keeps beside it; empty when there was no scan."""
        if (summary := self.results.table("scans")) is None:
            return pd.DataFrame(columns=["trait", "model", "inflation"])
        if (more := self.data("scans")) is not None:
            summary = summary.merge(more, how="left")
        given = summary["permutation_threshold"].fillna(summary["bonferroni_threshold"])
        later = {"threshold": given, "family": "gaussian", "steps": "", "transform": UNTRANSFORMED}
        later |= {"r2_baseline": np.nan}
        summary = summary.assign(**{name: value for name, value in later.items() if name not in summary})
        # A marker that could not be tested has a row, but does not count in Bonferroni's threshold.
        tests = (self.scan_options.alpha / summary["bonferroni_threshold"]).round().astype(int)
        return summary.assign(
            tested=tests.where(summary["top_p_value"].notna(), 0),
            steps=summary["steps"].astype(object).fillna(""),
        )

    @cached_property
    def scans(self) -> dict[str, list["StoredScan"]]:
        """By trait."""
        scans = defaultdict(list)
        for row in self.scan_summary.to_dict("records"):
            scans[row["trait"]].append(StoredScan(self, row))
        return dict(scans)

    @cached_property
    def scan_models(self) -> tuple[str, ...]:
        return tuple(self.scan_summary["model"].unique())

    @property
    def tested_noun(self) -> str:
        """What a row of a scan is: a coding with two directions can test a marker twice."""
        return "test" if self.scan_options.coding in _TWO_WAY_CODINGS else "marker"

    @cached_property
    def terms(self) -> set[Term]:
        """Which of Q, P and K some fitted model holds."""
        explained = self.results.table("joint_r2")
        names = {*self.models["model"], *self.scan_models, *(() if explained is None else explained["model"])}
        return {term for name in names for term in Model.named(name).terms}

    @cached_property
    def simulated(self) -> bool:
        samples = self.samples
        return samples is not None and is_simulated(pd.Index(samples.loc[samples["included"], "id"]))

    @property
    def sizes(self) -> str:
        """For under a page's title."""
        markers = self.facts.get("markers") or (self.run["marker_counts"]["study"] or {}).get("total")
        sizes = {"individual": self.run.get("individuals"), "trait": len(self.traits), "marker": markers}
        return " · ".join(counted(count, noun) for noun, count in sizes.items() if count)

    @cached_property
    def _transforms(self) -> dict[str, str]:
        tables = (self.data("distributions"), self.scan_summary)
        known = next((each for each in tables if each is not None and "transform" in each), None)
        return {} if known is None else dict(zip(known["trait"], known["transform"], strict=True))

    def label(self, trait: str) -> str:
        """The name with its transform."""
        return labelled(trait, self._transforms.get(trait, UNTRANSFORMED))

    def position_label(self, name: str) -> str:
        """A heading for positions, with their unit where that is known and is not base pairs."""
        unit = self.facts.get("map_unit", "bp")
        return name if unit in ("bp", UNKNOWN_UNIT) else f"{name} ({unit})"

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """With the names of files, but not their folders."""
        return tuple(
            Note.from_record(note.record | {"text": without_folders(note, self.sources)})
            for note in self.results.notes
        )

    @cached_property
    def trait_notes(self) -> dict[str, list[Note]]:
        """By trait, without its name in front."""
        notes = defaultdict(list)
        for note in self.notes:
            bare = note.without_traits()
            for trait in note.traits:
                notes[trait].append(bare)
        return dict(notes)


@dataclass(frozen=True, eq=False)
class StoredScan:
    """A row of scans.tsv, which the plots take for a scan. It never holds its table, which can be large."""

    stored: Stored
    row: Mapping[str, Any]

    @property
    def trait(self) -> str:
        return str(self.row["trait"])

    @property
    def model(self) -> str:
        return str(self.row["model"])

    @property
    def transform(self) -> str:
        return str(self.row["transform"])

    @property
    def inflation(self) -> float:
        return float(self.row["inflation"])

    @property
    def tested(self) -> int:
        return int(self.row["tested"])

    @property
    def options(self) -> ScanOptions:
        return self.stored.scan_options

    @property
    def thresholds(self) -> Thresholds:
        return stored_thresholds(self.row, self.stored.scan_options)

    @property
    def table(self) -> pd.DataFrame:
        return spanning_table(self.stored.results, self.trait, self.model)

    @property
    def hits(self) -> pd.DataFrame:
        """By their count, since a rounded p-value could cross the threshold."""
        return self.best(self.row["hits"])

    @property
    def r2_baseline(self) -> float:
        if not np.isnan(self.row["r2_baseline"]):
            return float(self.row["r2_baseline"])
        return float((self.table["r2_lr"] - self.table["r2_lr_gain"]).median())

    def best(self, count: int) -> pd.DataFrame:
        table = self.table
        p_values = table["p_value"].to_numpy(float, na_value=np.nan)
        rows = np.flatnonzero(~np.isnan(p_values))
        if count < len(rows):
            rows = rows[p_values[rows] <= np.partition(p_values[rows], count)[count]]
        return table.take(rows[np.argsort(p_values[rows], kind="stable")[:count]])

    @cached_property
    def leading(self) -> pd.DataFrame:
        """The significant markers, or the best few when there are fewer."""
        hits = self.row["hits"]
        best = self.best(min(max(hits, self.row["fdr_hits"], _FEWEST_LEADING), _MOST_LEADING))
        return best.assign(
            trait=self.stored.label(self.trait), model=self.model, hit=np.arange(len(best)) < hits
        )
