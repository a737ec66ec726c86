"""What each of several kinships explains, and each part of the genome."""

from functools import partial

import pandas as pd

from mmr2.plots.kinships import plot_kinship_venn, plot_partition
from mmr2.plots.style import STRIP
from mmr2.report.association.scope import Trait
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Details, Figure, FigureRow, Paragraph, Table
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


def guide(stored: Stored) -> dict[str, list[Block]]:
    topics = {"kinships": ("Several kinships", KINSHIPS), "partition": ("Parts of the genome", PARTS)}
    tables = stored.results.tables
    return {title: [Paragraph(text)] for table, (title, text) in topics.items() if table in tables}


def blocks(trait: Trait) -> list[Block]:
    if (fits := trait.rows("kinships")).empty:
        return []
    variances = trait.rows("variances")
    together = variances[variances["kinships"] == fits["kinships"].iloc[-1]].drop(columns="kinships")
    tables: list[Block] = [
        _table(together.query("method == 'REML'"), "The variances of all the kinships together."),
        _table(fits, "Each subset by ML, as in kinships.tsv."),
        Details("Every variance, as in variances.tsv", [_table(variances, "")]),
    ]
    if (regions := trait.rows("kinship_overlap")).empty:
        return tables
    figures = [
        Figure(
            f"kinship_venn.{trait.name}.{structure}",
            f"The overlap of the kinships for {trait.label}{_beside(structure)}, in R²LR.",
            partial(plot_kinship_venn, trait.stored, trait.name, structure=structure),
        )
        for structure in regions["structure"].unique()
    ]
    if len(limits := trait.rows("intervals")):
        regions = regions.merge(limits[["model", "shared_by", "lower", "upper", "chance"]], how="left")
    table = _table(regions.drop(columns="structure"), "The regions, as in kinship_overlap.tsv.")
    rows = [FigureRow(figures[start : start + 2]) for start in range(0, len(figures), 2)]
    return [*rows, *tables[:2], table, tables[2]]


def partition_blocks(trait: Trait) -> list[Block]:
    if (rows := trait.rows("partition")).empty:
        return []
    figures = [
        Figure(
            f"partition.{trait.name}.{structure}",
            f"R²LR of each part by its size, for {trait.label}{_beside(structure)}.",
            partial(plot_partition, trait.stored, trait.name, structure=structure),
            size=STRIP,
        )
        for structure in rows["structure"].unique()
    ]
    return [*figures, _table(rows, "As in partition.tsv. h² is by REML.")]


def findings(trait: Trait) -> list[str]:
    """Sentences for the verdict."""
    sentences = []
    if len(rows := trait.rows("kinships")):
        rows = rows.query("structure == 'none'")
        r2, names = rows.set_index("kinships")["r2_lr"], rows["kinships"].iloc[-1].split("+")
        rest = {name: "+".join(other for other in names if other != name) for name in names}
        parts = [
            f"{name} explains {r2[name]:z.1%} alone and adds {r2.iloc[-1] - r2[rest[name]]:z.1%}"
            for name in names
        ]
        sentences.append(f"Among the kinships, {in_words(parts)} to the rest.")
    if len(rows := trait.rows("partition")):
        rows = rows.query("structure == 'none'")
        top = rows.loc[rows["r2_lr_given_rest"].idxmax()]
        gain = top["r2_lr_given_rest"]
        sentences.append(f"The part that adds most to the rest of the genome is {top['part']} ({gain:.1%}).")
    return sentences


def _table(rows: pd.DataFrame, caption: str) -> Table:
    return Table(rows[[name for name in rows if name in LABELS]], caption, labels=LABELS, formats=FORMATS)


def _beside(structure: str) -> str:
    return "" if structure == "none" else f", with {structure}"
