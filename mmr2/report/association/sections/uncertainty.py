"""How sure the comparison is: tests of nested models, limits for h², and bootstrap intervals."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.comparison.result import Comparison
from mmr2.plots.choice import model_intervals, plot_intervals, quantity_label
from mmr2.plots.models import trait_title
from mmr2.report.association.scope import featured_traits, panel_traits
from mmr2.report.pages.blocks import Block, Details, Figure, Paragraph, Section, Selector, Table

TITLE = "Uncertainty"
TEST_LABELS = {"term": "Adding", "smaller": "To", "lrt": "LRT", "df": "df", "p_value": "p"}
H2_LABELS = {
    "model": "Model",
    "h2_reml": "h² REML",
    "h2_reml_lower": "Lower",
    "h2_reml_upper": "Upper",
    "h2": "h² ML",
    "h2_lower": "ML lower",
    "h2_upper": "ML upper",
}
INTERVAL_LABELS = {
    "estimate": "Estimate",
    "se": "SE",
    "lower": "Lower",
    "upper": "Upper",
    "chance": "By chance",
}
TESTS = (
    "Each likelihood-ratio test asks whether one term improves a model. A variance cannot be negative, so "
    "where one kinship is tested the p-value is half that of χ² with one degree of freedom."
)
NO_BOOTSTRAP = "For intervals of R²LR, the overlap and the differences between models, add --bootstrap 1000."
BOOTSTRAP = (
    "The 95% intervals come from {:,} traits simulated from a model with every term, and refitted. They are "
    "for the average over traits of this kind in these individuals. R²LR is above zero even when a model "
    "explains nothing; “by chance” says how far, so judge an estimate against that and the tests, not zero."
)


def section(analysis: Analysis) -> Section:
    comparison = analysis.comparison
    if comparison is None:
        return Section(TITLE, [])
    featured, replicates = featured_traits(analysis), comparison.options.bootstrap
    tests, models = (
        dict(iter(table.groupby("trait"))) for table in (comparison.model_tests, comparison.models)
    )
    panels = {
        trait: [
            *_intervals(comparison, trait, drawn=trait in featured),
            Table(
                tests[trait][list(TEST_LABELS)],
                "Tests of nested models, as in model_tests.tsv.",
                labels=TEST_LABELS,
                formats={"lrt": ".1f"},
            ),
            *_heritability(models[trait]),
        ]
        for trait in panel_traits(analysis)
        if trait in tests
    }
    bootstrap = BOOTSTRAP.format(replicates) if replicates else NO_BOOTSTRAP
    return Section(TITLE, [Paragraph(TESTS), Paragraph(bootstrap), Selector("Trait", panels)])


def _heritability(models: pd.DataFrame) -> list[Block]:
    frame = models[list(H2_LABELS)].dropna()
    caption = "h² with its 95% interval. Quote REML's: ML's is too low beside Q or P."
    table = Table(frame, caption, labels=H2_LABELS, formats=dict.fromkeys(H2_LABELS, ".3f"))
    return [] if frame.empty else [table]


def _intervals(comparison: Comparison, trait: str, *, drawn: bool) -> list[Block]:
    if comparison.intervals is None:
        return []
    rows = model_intervals(comparison.intervals, trait)
    differences = rows["quantity"] == "difference"
    blocks: list[Block] = [_interval_table(rows[~differences])]
    if drawn:
        name = trait_title(comparison, trait)
        caption = f"R²LR and the regions of the overlap for {name}, with 95% bootstrap intervals."
        size = (7.2, 0.9 + 0.17 * int((~differences).sum()))
        blocks.insert(
            0, Figure(f"intervals.{trait}", caption, partial(plot_intervals, comparison, trait), size=size)
        )
    if differences.any():
        blocks.append(Details("Differences in R²LR between models", [_interval_table(rows[differences])]))
    return blocks


def _interval_table(rows: pd.DataFrame) -> Table:
    frame = rows[list(INTERVAL_LABELS)].copy()
    frame.insert(0, "R²LR of", list(map(quantity_label, rows["quantity"], rows["model"], rows["minus"])))
    caption = "With 95% bootstrap intervals, as in intervals.tsv."
    return Table(frame, caption, labels=INTERVAL_LABELS, formats=dict.fromkeys(INTERVAL_LABELS, ".3f"))
