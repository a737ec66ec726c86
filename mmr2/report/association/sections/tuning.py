"""How the number of principal components was chosen."""

from functools import partial

from mmr2.plots.tuning import CRITERIA, draw_pc_choice
from mmr2.report.association.scope import Trait
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Details, Figure, Paragraph, Table
from mmr2.wording import counted


def guide(stored: Stored) -> dict[str, list[Block]]:
    if (curves := stored.pc_choice) is None:
        return {}
    text = (
        "R²LR rises with every component added, so it cannot say when to stop; BIC charges for each one. "
        "For each trait, P has the number of components with the lowest BIC under "
        f"{curves.loc[curves['chosen'], 'model'].iloc[0]}, and at least one. Where BIC is lower still with "
        "none, the trait needs no P."
    )
    return {"How many components?": [Paragraph(text)]}


def blocks(trait: Trait) -> list[Block]:
    if (rows := trait.rows("pc_choice")).empty:
        return []
    count = counted(int(rows.loc[rows["chosen"], "pcs"].iloc[0]), "principal component")
    panels = [partial(draw_pc_choice, rows, statistic, trait.label) for statistic in CRITERIA]
    caption = f"R²LR and BIC of {trait.label} against the number of principal components."
    figure = Figure(f"pc_choice.{trait.name}", caption, panels, size=(7.2, 2.8), columns=2)
    return [Paragraph(f"By BIC, P holds {count} for this trait."), figure]


def summary(stored: Stored) -> list[Block]:
    if (curves := stored.pc_choice) is None:
        return []
    table = Table(
        curves.loc[curves["chosen"], ["trait", "pcs", "r2_lr", "bic"]],
        labels={"trait": "Trait", "pcs": "Components", "r2_lr": "R²LR", "bic": "BIC"},
        formats={"r2_lr": ".3f", "bic": ".1f"},
    )
    return [Details("The number of components chosen for each trait", [table])]
