"""What each of several kinships explains, and each part of the genome."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.comparison.result import Comparison
from mmr2.plots.kinships import plot_kinship_venn, plot_partition
from mmr2.plots.style import STRIP
from mmr2.report.association.scope import featured_traits, panel_traits, trait_label
from mmr2.report.pages.blocks import Block, Details, Figure, FigureRow, Paragraph, Section, Selector, Table
from mmr2.report.pages.cells import in_words

KINSHIPS = (
    "K stands for all the kinships together, each with its own variance. Here they are also fitted in "
    "subsets. A region of a diagram is the R²LR that its terms share and no other explains. A shared region "
    "is negative when terms explain more together than apart. A kinship's own region is 0 when ML puts its "
    "variance at 0, so look at REML's variance too."
)
PARTS = (
    "Each part's markers give it a kinship of its own. Alone, a part also stands in for the rest of the "
    "genome, because relatives are alike everywhere. Given the rest, it is credited only with its own effect."
)
LABELS = {
    "structure": "Structure",
    "kinships": "Kinships",
    "model": "Diagram",
    "shared_by": "Region",
    "term": "Term",
    "method": "Method",
    "part": "Part",
    "markers": "Markers",
    "r2_lr": "R²LR",
    "lower": "Lower",
    "upper": "Upper",
    "chance": "By chance",
    "bic": "BIC",
    "variance": "Variance",
    "se": "SE",
    "share": "Share",
    "r2_lr_alone": "R²LR alone",
    "r2_lr_given_rest": "R²LR given the rest",
    "h2_alone": "h² alone",
    "h2_given_rest": "h² given the rest",
    "p_value": "p",
}
_SHARES = (
    "r2_lr",
    "lower",
    "upper",
    "chance",
    "share",
    "r2_lr_alone",
    "r2_lr_given_rest",
    "h2_alone",
    "h2_given_rest",
)
FORMATS = dict.fromkeys(_SHARES, ".3f") | {"bic": ".1f"}


def section(analysis: Analysis) -> Section:
    comparison = analysis.comparison
    if comparison is None or comparison.kinships is None:
        return Section("Kinships", [])
    traits = [trait for trait in panel_traits(analysis) if trait in comparison.traits]
    panels = {trait: _kinship_panel(analysis, comparison, trait) for trait in traits}
    return Section("Kinships", [Paragraph(KINSHIPS), Selector("Trait", panels)])


def partition_section(analysis: Analysis) -> Section:
    comparison, title = analysis.comparison, "Parts of the genome"
    if comparison is None or comparison.partition is None:
        return Section(title, [])
    panels: dict[str, list[Block]] = {}
    for trait in (trait for trait in panel_traits(analysis) if trait in comparison.traits):
        rows = _of(comparison.partition, trait)
        figures = [
            Figure(
                f"partition.{trait}.{structure}",
                f"R²LR of each part by its size, for {trait_label(analysis, trait)}{_beside(structure)}.",
                partial(plot_partition, comparison, trait, structure=structure),
                size=STRIP,
            )
            for structure in rows["structure"].unique()
            if trait in featured_traits(analysis)
        ]
        panels[trait] = [*figures, _table(rows, "As in partition.tsv. h² is by REML.")]
    return Section(title, [Paragraph(PARTS), Selector("Trait", panels)])


def findings(comparison: Comparison, trait: str) -> list[str]:
    """Sentences for the top of the report."""
    sentences = []
    if comparison.kinships is not None:
        rows = _of(comparison.kinships, trait).query("structure == 'none'")
        r2, names = rows.set_index("kinships")["r2_lr"], rows["kinships"].iloc[-1].split("+")
        rest = {name: "+".join(other for other in names if other != name) for name in names}
        parts = [
            f"{name} explains {r2[name]:z.1%} alone and adds {r2.iloc[-1] - r2[rest[name]]:z.1%}"
            for name in names
        ]
        sentences.append(f"Among the kinships, {in_words(parts)} to the rest.")
    if comparison.partition is not None:
        rows = _of(comparison.partition, trait).query("structure == 'none'")
        top = rows.loc[rows["r2_lr_given_rest"].idxmax()]
        gain = top["r2_lr_given_rest"]
        sentences.append(f"The part that adds most to the rest of the genome is {top['part']} ({gain:.1%}).")
    return sentences


def _kinship_panel(analysis: Analysis, comparison: Comparison, trait: str) -> list[Block]:
    fits, variances = _of(comparison.kinships, trait), _of(comparison.variances, trait)
    together = variances[variances["kinships"] == fits["kinships"].iloc[-1]].drop(columns="kinships")
    blocks: list[Block] = [
        _table(together.query("method == 'REML'"), "The variances of all the kinships together."),
        _table(fits, "Each subset by ML, as in kinships.tsv."),
        Details("Every variance, as in variances.tsv", [_table(variances, "")]),
    ]
    if comparison.kinship_overlap is None:
        return blocks
    regions = _of(comparison.kinship_overlap, trait)
    figures = [
        Figure(
            f"kinship_venn.{trait}.{structure}",
            f"The overlap of the kinships for {trait_label(analysis, trait)}{_beside(structure)}, in R²LR.",
            partial(plot_kinship_venn, comparison, trait, structure=structure),
        )
        for structure in regions["structure"].unique()
        if trait in featured_traits(analysis)
    ]
    if comparison.intervals is not None:
        limits = _of(comparison.intervals, trait)[["model", "shared_by", "lower", "upper", "chance"]]
        regions = regions.merge(limits, how="left")
    table = _table(regions.drop(columns="structure"), "The regions, as in kinship_overlap.tsv.")
    rows = [FigureRow(figures[start : start + 2]) for start in range(0, len(figures), 2)]
    return [*rows, *blocks[:2], table, blocks[2]]


def _of(table: pd.DataFrame | None, trait: str) -> pd.DataFrame:
    assert table is not None
    return table[table["trait"] == trait]


def _table(rows: pd.DataFrame, caption: str) -> Table:
    return Table(rows[[name for name in rows if name in LABELS]], caption, labels=LABELS, formats=FORMATS)


def _beside(structure: str) -> str:
    return "" if structure == "none" else f", with {structure}"
