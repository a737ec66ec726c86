"""What the multi-locus methods found, and where they agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mmr2.loci.options import ExplainOptions
from mmr2.loci.result import BIAS_CAUTION
from mmr2.models.model import Model
from mmr2.multilocus.options import METHODS, MOST_TIMES
from mmr2.plots import plot_manhattan, style
from mmr2.plots.genome import genome_layout, minus_log10
from mmr2.report.association.stored import spanning_table
from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import Block, Details, Figure, Heading, Hover, Paragraph, Remark, Table
from mmr2.report.pages.cells import number
from mmr2.scanning.significance import Thresholds
from mmr2.wording import counted

LABELS = {
    "method": "Method",
    "marker": "Marker",
    "chrom": "Chr",
    "pos": "Position",
    "effect_allele": "Allele",
    "beta": "Effect",
    "se": "SE",
    "p_value": "p given the others",
    "p_alone": "p alone",
    "r2_lr_gain": "R²LR gain alone",
    "conditional_r2_lr_gain": "Gain given the others",
}
FORMATS = {"pos": ",.12g", "r2_lr_gain": ".3f", "conditional_r2_lr_gain": ".3f"}
SEARCHES = {
    "mlmm": "MLMM (Segura et al. 2012) added markers to the mixed model one at a time.",
    "farmcpu": "FarmCPU (Liu et al. 2016) alternated between least squares and a random-effect model that "
    "chose pseudo-QTNs from bins of the genome.",
    "blink": "BLINK (Huang et al. 2019) alternated between least squares and a choice of pseudo-QTNs by LD "
    "and BIC.",
}
_WEAKER = " †"
_STRICTER = (
    " Programs that test FarmCPU's and BLINK's markers without kinship find more, in traits without loci too."
)


def trait_blocks(results: Results, trait: str) -> list[Block]:
    summary, selected = results.table("multi_locus", trait), results.table("selected", trait)
    if summary is None or selected is None or summary.empty:
        return []
    blocks: list[Block] = [Heading(f"Multi-locus models of {trait}"), Paragraph(_findings(summary, selected))]
    if not Model.named(summary["model"].iloc[0]).random:
        text = (
            "The model has no kinship, so these methods take a polygenic background for loci, and cannot "
            f"hold false hits to {results.options['alpha']:g}. Use a --model with K."
        )
        blocks.append(Remark(text, warning=True))
    if selected.empty:
        return blocks
    # A method that selected nothing has the scan's tests, which are drawn already.
    figures = [
        _manhattan(results, row, selected[selected["method"] == row["method"]])
        for row in summary[summary["selected"] > 0].to_dict("records")
    ]
    each = selected.assign(method=selected["method"].map(METHODS))[list(LABELS)].dropna(axis=1, how="all")
    caption = f"As in selected.tsv. {BIAS_CAUTION}"
    table = Table(each, caption, labels=LABELS, formats=FORMATS, sortable=True)
    return [*blocks, _agreement(summary, selected), *figures, Details("Each method's markers", [table])]


def _findings(summary: pd.DataFrame, selected: pd.DataFrame) -> str:
    model = summary["model"].iloc[0]
    if selected.empty:
        text = f"No multi-locus method selected a marker beside the model {model}."
        return text + _STRICTER * bool(Model.named(model).random)
    sentences = [
        f"{METHODS[row.method]} selected {counted(row.selected, 'marker')}"
        + f", adding {row.r2_lr_gain:.3f} to the R²LR of the model {model}" * bool(row.selected)
        + "."
        for row in summary.itertuples()
    ]
    if len(summary) > 1:
        methods = selected.groupby("lead")["method"].nunique()
        loci = "1 locus" if len(methods) == 1 else f"{len(methods)} loci"
        sentences.append(
            f"Every method found {(methods == len(summary)).sum()} of the {loci}. The methods share their "
            "data and their last test, so agreement is not replication."
        )
    return " ".join(sentences)


def _agreement(summary: pd.DataFrame, selected: pd.DataFrame) -> Table:
    best, threshold = selected.sort_values("p_value", kind="stable"), summary["threshold"].iloc[0]
    frame = best.drop_duplicates("lead").set_index("lead")[["marker", "chrom", "pos"]]
    frame["methods"] = best.groupby("lead")["method"].nunique()
    for method in summary["method"]:
        own = best[best["method"] == method].drop_duplicates("lead").set_index("lead")
        cells = {
            lead: number(p) + _WEAKER * (not strong)
            for lead, p, strong in own[["p_value", "genome_wide"]].itertuples()
        }
        frame[method] = [cells.get(lead, "–") for lead in frame.index]
    frame["scan"] = best.groupby("lead")["p_alone"].min() <= threshold
    caption = (
        f"Loci, with the p-value from each method that found them. Markers of one chromosome are one locus "
        f"when their LD r² with its lead is at least {ExplainOptions.clump_r2:g}."
    )
    if not selected["genome_wide"].all():
        caption += (
            f"{_WEAKER} marks a weaker find, which passes only the looser level for several markers and not "
            f"the threshold of {number(threshold)}. Confirm such a find before relying on it."
        )
    frame = frame.drop(columns=["methods"] * (len(summary) == 1)).dropna(axis=1, how="all")
    labels = LABELS | METHODS | {"marker": "Lead marker", "methods": "Methods", "scan": "Passes alone"}
    return Table(frame.reset_index(drop=True), caption, labels=labels, formats=FORMATS)


@dataclass(frozen=True, eq=False)
class _Drawn:
    """A method's tests in the shape of a scan."""

    trait: str
    model: str
    table: pd.DataFrame
    hits: pd.DataFrame
    thresholds: Thresholds
    transform: str
    inflation: float
    r2_baseline: float = float("nan")


def _drawn(results: Results, row: Mapping[str, Any], selected: pd.DataFrame) -> _Drawn:
    table, threshold = spanning_table(results, row["trait"], row["method"]), row["threshold"]
    hits = table[table["marker"].isin(selected["marker"])]
    # Only the line of the threshold in force is drawn, whatever its rule.
    thresholds = Thresholds(results.options["alpha"], threshold, None)
    transform = results.options.get("transform", "none")
    return _Drawn(row["trait"], METHODS[row["method"]], table, hits, thresholds, transform, row["inflation"])


def _manhattan(results: Results, row: Mapping[str, Any], selected: pd.DataFrame) -> Figure:
    drawn = _drawn(results, row, selected)
    hits = drawn.hits
    texts = [f"{marker}\np = {number(p)}" for marker, p in zip(hits["marker"], hits["p_value"], strict=True)]
    caption = (
        f"{drawn.model} for {drawn.trait}: each marker tested with the selected ones, which are red, in the "
        "model. Their neighbours have nothing left to explain, so a locus is one point and not a peak."
    )
    if kept := results.options.get("keep_p"):
        caption += f" Only markers with p < {kept:g} were kept."
    hovers = list(map(Hover, genome_layout(drawn.table).x[hits.index], minus_log10(hits["p_value"]), texts))
    name = f"manhattan.{drawn.trait}.{row['method']}"
    return Figure(name, caption, partial(_draw, results, row, selected), size=(7.2, 2.4), hovers=hovers)


def _draw(results: Results, row: Mapping[str, Any], selected: pd.DataFrame, *, ax: Axes) -> None:
    """Reads the table again, so that a page holds none."""
    plot_manhattan(_drawn(results, row, selected), ax=ax)
    lines = {"Threshold": Line2D([], [], color=style.INK, linewidth=0.7, linestyle="--")}
    if row["level"] > row["threshold"]:
        level = ax.axhline(float(minus_log10(row["level"])), color=style.INK, linewidth=0.7, linestyle=":")
        lines[f"Level for {row['selected']} markers"] = level
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(lines), "columnspacing": 1}
    style.add_legend(ax, list(lines.values()), list(lines), **place)


def method_blocks(results: Results) -> list[Block]:
    """For the Methods section."""
    if (summary := results.table("multi_locus")) is None or summary.empty:
        return []
    methods = list(summary["method"].unique())
    sentences = [
        *(SEARCHES[method] for method in methods),
        "Each search worked on the few thousand markers most associated with the trait, and ended with a "
        "backward pass: a marker was kept only if it passed the scan's calibrated test under the model "
        f"{' or '.join(summary['model'].unique())}, with the other markers in it. One that did better in its "
        "place, or passed beside them, was taken in. All markers were then tested with the selected ones in "
        "the model.",
        "Each selected marker had to pass the scan's threshold."
        if results.options.get("threshold") is not None
        else "A trait needed a find at the scan's threshold, which guards a trait without loci against false "
        "hits. Given one, the level for each of two markers was 4 times the threshold, and for more "
        f"{MOST_TIMES} times. That finds more loci, and some finds will be false.",
    ]
    return [Heading("Multi-locus models"), Paragraph(" ".join(sentences))]
