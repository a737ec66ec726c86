"""How much structure and kinship share."""

from functools import partial

from mmr2.plots.venn import plot_venn
from mmr2.report.association.scope import FEW_TRAITS, Trait
from mmr2.report.association.sketches import venn_sketch
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import (
    Block,
    Details,
    Figure,
    FigureRow,
    Paragraph,
    Remark,
    Table,
)

REGIONS = {
    "structure_only": "Structure only",
    "shared": "Shared",
    "kinship_only": "Kinship only",
    "total": "Total",
}
INTRODUCTION = (
    "Each circle is the R²LR of structure (Q or P) or of kinship (K) fitted alone, and their union is that "
    "of the two fitted together. The shared part is R²LR(Q) + R²LR(K) − R²LR(Q+K). It is negative when the "
    "two explain more together than the sum of what they explain apart."
)
COLLAPSE = (
    "The kinship-only region beside {structure} is 0 because ML puts h² at 0 there, as it often does once "
    "{structure} has taken K's leading directions. REML gives h² = {h2:.2f}, so do not read the 0 as "
    "kinship adding nothing."
)


def guide(stored: Stored) -> dict[str, list[Block]]:
    return {} if stored.overlap.empty else {"The Venn diagrams": [Paragraph(INTRODUCTION)]}


def blocks(trait: Trait) -> list[Block]:
    if not (diagrams := trait.diagrams):
        return []
    remarks = [
        Remark(COLLAPSE.format(structure=each.structure, h2=each.missed_h2))
        for each in diagrams
        if each.missed_h2 is not None
    ]
    pictures = [
        _figure(trait, each.structure) if trait.drawn else venn_sketch(each, trait.label) for each in diagrams
    ]
    return [FigureRow(pictures), *remarks, *_monte_carlo(trait)]


def _monte_carlo(trait: Trait) -> list[Block]:
    rows = trait.rows("overlap")
    if not (errors := {f"{name}_mc_se": label for name, label in REGIONS.items() if f"{name}_mc_se" in rows}):
        return []
    labels = {"structure": "Structure", **errors}
    return [Table(rows[list(labels)], "Monte Carlo standard errors of the regions.", labels=labels)]


def summary(stored: Stored) -> list[Block]:
    if stored.overlap.empty:
        return []
    many = len(stored.traits) > FEW_TRAITS
    table = Table(
        stored.overlap[["trait", "structure", *REGIONS]],
        "The regions of the Venn diagrams, as in overlap.tsv.",
        labels={"trait": "Trait", "structure": "Structure", **REGIONS},
        formats=dict.fromkeys(REGIONS, ".3f"),
        sortable=many,
        searchable=many,
    )
    return [Details("The overlap of structure and kinship", [table])]


def _figure(trait: Trait, structure: str) -> Figure:
    caption = f"The overlap of {structure} and K for {trait.label}, in R²LR."
    draw = partial(plot_venn, trait.stored, trait.name, structure=structure)
    return Figure(f"venn.{trait.name}.{structure}", caption, draw, size=(3.6, 2.9))
