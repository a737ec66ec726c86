"""How the numbers of ancestry groups and of principal components were chosen."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.plots.tuning import CRITERIA, draw_pc_choice
from mmr2.report.association.scope import featured_traits, trait_label
from mmr2.report.pages.blocks import Block, Figure, Paragraph, Section, Selector, Table
from mmr2.report.population.groups import group_blocks


def section(analysis: Analysis) -> Section:
    ancestry = analysis.study.ancestry
    groups = [] if ancestry is None else group_blocks(ancestry)
    components = _component_blocks(analysis)
    counts = ["groups"] * bool(groups) + ["components"] * bool(components)
    return Section(f"How many {' and '.join(counts)}?", [*groups, *components])


def _component_blocks(analysis: Analysis) -> list[Block]:
    curves = {scan.trait: scan.pc_choice for scan in analysis.scans if scan.pc_choice is not None}
    if analysis.comparison is not None and analysis.comparison.pc_choice is not None:
        curves = dict(iter(analysis.comparison.pc_choice.groupby("trait", sort=False)))
    if not curves:
        return []
    chosen = pd.concat([curve[curve["chosen"]] for curve in curves.values()])
    text = (
        "R²LR rises with every component added, so it cannot say when to stop; BIC charges for each one. "
        f"For each trait, P has the number of components with the lowest BIC under {chosen['model'].iloc[0]}"
        ", and at least one. Where BIC is lower still with none, the trait needs no P."
    )
    table = Table(
        chosen[["trait", "pcs", "r2_lr", "bic"]],
        "The number of components chosen for each trait.",
        labels={"trait": "Trait", "pcs": "Components", "r2_lr": "R²LR", "bic": "BIC"},
        formats={"r2_lr": ".3f", "bic": ".1f"},
    )
    panels = {
        trait: [_curves(trait, trait_label(analysis, trait), curves[trait])]
        for trait in featured_traits(analysis)
    }
    return [Paragraph(text), table, Selector("Trait", panels)]


def _curves(trait: str, label: str, rows: pd.DataFrame) -> Figure:
    panels = [partial(draw_pc_choice, rows, statistic, label) for statistic in CRITERIA]
    caption = f"R²LR and BIC of {label} against the number of principal components."
    return Figure(f"pc_choice.{trait}", caption, panels, size=(7.2, 2.8), columns=2)
