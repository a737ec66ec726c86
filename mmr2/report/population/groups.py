"""How the number of ancestry groups was chosen."""

from functools import partial

from mmr2.plots.subjects import AncestryLike
from mmr2.plots.tuning import plot_cross_validation
from mmr2.report.pages.blocks import Block, Figure, Paragraph


def group_blocks(ancestry: AncestryLike) -> list[Block]:
    if ancestry.cross_validation is None:
        return []
    text = (
        f"Q has {ancestry.q.shape[1]} groups. Of the numbers tried from two up, that one best predicted "
        "genotype calls that were hidden from the fit. Where the curve is nearly flat, a smaller number "
        "describes the panel about as well; set it with --groups."
    )
    caption = "The error in predicting hidden calls, as deviance per gene copy."
    return [Paragraph(text), Figure("cross_validation", caption, partial(plot_cross_validation, ancestry))]
