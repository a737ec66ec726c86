"""What a scan for an interaction has beyond any other: three tests, and effects by level."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import pandas as pd
from matplotlib.axes import Axes

from mmr2.plots.interaction import plot_effects
from mmr2.plots.scans import plot_qq
from mmr2.report.association.scope import Trait, model_phrase
from mmr2.report.association.stored import Stored, StoredScan
from mmr2.report.pages.blocks import Block, Figure
from mmr2.report.pages.cells import in_words
from mmr2.scanning.options import ScanOptions

_EFFECTS_DRAWN, _COLUMNS = 6, 3
_TESTS = ("interaction", "main", "joint")


@dataclass(frozen=True, eq=False)
class _Effects:
    """The strongest markers, as ``plot_effects`` takes them."""

    table: pd.DataFrame
    options: ScanOptions
    levels: Mapping[str, float]
    """With a covariate's value at each, or None."""

    @property
    def values(self) -> Mapping[str, float] | None:
        return None if None in self.levels.values() else self.levels

    def effects(self, marker: str) -> pd.DataFrame:
        row = self.table[self.table["marker"] == marker].iloc[0]
        found = {name: [float(row[f"{name}_at_{level}"]) for level in self.levels] for name in ("beta", "se")}
        return pd.DataFrame({"level": list(self.levels)} | found)


def figures(trait: Trait, scan: StoredScan) -> list[Block]:
    stored, name = trait.stored, f"{scan.trait}.{scan.model}"
    qq = Figure(
        f"qq.{name}",
        f"P-values against those expected by chance, for {trait.label} {model_phrase(scan.model)}. The joint "
        "test is of the interaction and the main effect together.",
        [partial(_plot_test, scan, test) for test in _TESTS],
        size=(7.2, 2.4),
        columns=_COLUMNS,
    )
    if not (best := list(dict.fromkeys(scan.leading["marker"]))[:_EFFECTS_DRAWN]):
        return [qq]
    effects = _Effects(scan.leading, stored.scan_options, _levels(stored, scan))
    caption = (
        "Effects of the markers with the strongest interactions, with 95% intervals. Dashes show the main "
        "effect. Markers chosen as the best of many overstate their differences."
    )
    panels = [partial(plot_effects, effects, marker) for marker in best]
    size = (7.2, 2.5 * math.ceil(len(best) / _COLUMNS))
    return [qq, Figure(f"effects.{name}", caption, panels, size=size, columns=_COLUMNS)]


def methods(stored: Stored) -> Iterator[str]:
    """The sentences of the methods paragraph on the tests."""
    column, summary = stored.interaction, stored.scan_summary
    yield (
        f"We tested each marker's main effect, its interaction with {column}, and both together by F tests "
        f"{in_words(list(map(model_phrase, stored.scan_models)))}; hits are those of the interaction."
    )
    variances = stored.results.table("interaction_variances")
    with_records = set() if variances is None else set(variances["trait"])
    if with_records:
        yield (
            f"The scan used the individual records. In its model the residual variance, and the effects of "
            f"any structure and kinship, depended on {column}, and variances were estimated by REML without "
            "markers."
        )
    if set(stored.scans) - with_records:
        how = {"ml": "ML for each marker", "reml": "REML for each marker", "p3d": "REML without markers"}
        method = how.get(stored.scan_options.method, how["p3d"])
        yield f"With one record each, variances were common to all and estimated by {method}."
    if summary["steps"].str.contains("covariance_of_levels").any():
        yield "Scores were referred to the covariance between levels that they have over the genome."
    if ranked := list(summary.loc[summary["steps"].str.contains("ranks_by_level"), "trait"].unique()):
        yield f"For {in_words(ranked)}, p-values are from normal scores of the residuals within levels."


def _levels(stored: Stored, scan: StoredScan) -> Mapping[str, float]:
    levels = stored.facts.get("interaction_levels", {}).get(scan.trait)
    prefix = "beta_at_"
    named = dict.fromkeys(name.removeprefix(prefix) for name in scan.leading if name.startswith(prefix))
    return dict(levels or named)


def _plot_test(scan: StoredScan, test: str, *, ax: Axes) -> None:
    view = SimpleNamespace(
        trait=test.capitalize(),
        model=scan.model,
        transform="none",
        table=scan.table[f"p_{test}"].to_frame("p_value"),
        inflation=scan.row[f"inflation_{test}"],
    )
    plot_qq(view, ax=ax)
