"""What a report covers, and in how much detail."""

from mmr2.association.result import Analysis
from mmr2.models.model import UNCORRECTED, Model, Term
from mmr2.report.pages.blocks import Block, Remark
from mmr2.report.pages.cells import in_words
from mmr2.study.transform import labelled

FEW_TRAITS = 8
"""Up to this many traits, each has its own findings and full figures."""
FEATURED = 3
"""With more, only the first few have full figures, which keeps the report small and quick."""
MAX_PANELS = 250


def featured_traits(analysis: Analysis) -> tuple[str, ...]:
    """The traits whose figures are drawn with matplotlib and written as files."""
    return analysis.traits if len(analysis.traits) <= FEW_TRAITS else analysis.traits[:FEATURED]


def panel_traits(analysis: Analysis) -> tuple[str, ...]:
    """The traits that a selector offers."""
    return analysis.traits[:MAX_PANELS]


def trait_label(analysis: Analysis, trait: str) -> str:
    """The name with its transform."""
    return labelled(trait, analysis.study.trait_data(trait).transform)


def detail_note(analysis: Analysis) -> list[Block]:
    """Says which traits have light pictures only, if any do."""
    count = len(analysis.traits)
    if count <= FEW_TRAITS:
        return []
    others = "The others have" if count <= MAX_PANELS else f"The rest of the first {MAX_PANELS} have"
    text = (
        f"With {count:,} traits, full figures are drawn for {in_words(featured_traits(analysis))} only. "
        f"{others} light pictures; choose up to {FEW_TRAITS} with --trait for their figures as PNG and PDF."
    )
    return [Remark(text)]


def terms_used(analysis: Analysis) -> set[Term]:
    """Which of Q, P and K some fitted model holds."""
    compared = [] if analysis.comparison is None else analysis.comparison.models["model"].unique()
    return {
        term
        for model in [*compared, *(scan.model for scan in analysis.scans)]
        for term in Model.named(model).terms
    }


def model_phrase(model: str) -> str:
    """For example "under Q+K"."""
    return "without correction" if model == UNCORRECTED.name else f"under {model}"
