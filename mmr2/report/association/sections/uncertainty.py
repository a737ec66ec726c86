"""How sure the comparison is: tests of nested models, limits for h², and bootstrap intervals."""

from functools import partial

import pandas as pd

from mmr2.plots.choice import model_intervals, plot_intervals, quantity_label
from mmr2.report.association.scope import Trait
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Details, Figure, Paragraph, Table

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


def guide(stored: Stored) -> dict[str, list[Block]]:
    if not stored.compared:
        return {}
    replicates = stored.options.get("bootstrap")
    bootstrap = BOOTSTRAP.format(replicates) if replicates else NO_BOOTSTRAP
    return {"Tests and intervals": [Paragraph(TESTS), Paragraph(bootstrap)]}


def blocks(trait: Trait) -> list[Block]:
    if (tests := trait.rows("model_tests")).empty:
        return []
    caption = "Tests of nested models, as in model_tests.tsv."
    table = Table(tests[list(TEST_LABELS)], caption, labels=TEST_LABELS, formats={"lrt": ".1f"})
    intervals = _intervals(trait)
    inner = [*intervals, table, *_heritability(trait.models)]
    return [Details("Uncertainty: tests and intervals", inner, open=bool(intervals))]


def _heritability(models: pd.DataFrame) -> list[Block]:
    frame = models[list(H2_LABELS)].dropna(subset=["h2_reml_lower", "h2_lower"], how="all")
    frame = frame.dropna(axis=1, how="all")
    caption = "h² with its 95% interval."
    caption += " Quote REML's: ML's is too low beside Q or P." * ("h2_reml" in frame)
    table = Table(frame, caption, labels=H2_LABELS, formats=dict.fromkeys(H2_LABELS, ".3f"))
    return [] if frame.empty else [table]


def _intervals(trait: Trait) -> list[Block]:
    if (intervals := trait.rows("intervals")).empty:
        return []
    rows = model_intervals(intervals, trait.name)
    differences = rows["quantity"] == "difference"
    figure = Figure(
        f"intervals.{trait.name}",
        f"R²LR and the regions of the overlap for {trait.label}, with 95% bootstrap intervals.",
        partial(plot_intervals, trait.stored, trait.name),
        size=(7.2, 0.9 + 0.17 * int((~differences).sum())),
    )
    blocks: list[Block] = [figure, _interval_table(rows[~differences])]
    if differences.any():
        blocks.append(Details("Differences in R²LR between models", [_interval_table(rows[differences])]))
    return blocks


def _interval_table(rows: pd.DataFrame) -> Table:
    frame = rows[list(INTERVAL_LABELS)].copy()
    frame.insert(0, "R²LR of", list(map(quantity_label, rows["quantity"], rows["model"], rows["minus"])))
    caption = "With 95% bootstrap intervals, as in intervals.tsv."
    return Table(frame, caption, labels=INTERVAL_LABELS, formats=dict.fromkeys(INTERVAL_LABELS, ".3f"))
