"""The report of ``score``."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import pandas as pd

from mmr2.plots import scores as plots
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Definitions,
    Details,
    Figure,
    FigureRow,
    Heading,
    Page,
    Paragraph,
    Section,
    Table,
)
from mmr2.report.pages.notes import information_blocks, warning_blocks
from mmr2.report.scores.text import MEASURES, findings, methods
from mmr2.scores.result import Evaluation
from mmr2.wording import counted

_MOST_ROWS_DRAWN = 60
_LABELS = {
    "n": "N",
    "r2": "R²",
    "se": "SE",
    "p_value": "p",
    "p_lrt": "p, LRT",
    "auc": "AUC",
    "auc_null": "AUC, covariates",
    "r2_null": "R², covariates",
    "r2_full": "R², full",
    "r2_liability": "R², liability",
    "r2_liability_null": "R², covariates",
    "r2_liability_full": "R², full",
    "se_liability": "SE",
    "lower_liability": "Lower",
    "upper_liability": "Upper",
    "n_cases": "Cases",
    "beta2": "β²",
    "se_share": "SE of share",
    "lower_share": "Lower",
    "upper_share": "Upper",
    "p_threshold": "p at most",
    "id": "ID",
}


def score_page(evaluation: Evaluation) -> Page:
    """Describe the report; nothing is drawn until the page is written."""
    notes = evaluation.notes, evaluation.sources
    sections = [
        Section(
            "Findings", [*warning_blocks(*notes), Bullets(findings(evaluation)), *information_blocks(*notes)]
        ),
        Section("R² of each score", _scores(evaluation)),
        Section("Cases and controls", _binary(evaluation)),
        Section("Differences between scores", _differences(evaluation)),
        Section("Differences between groups", _groups(evaluation)),
        Section("Enrichment", _enrichment(evaluation)),
        Section("Markers", _markers(evaluation)),
        Section("Who was analysed", _individuals(evaluation)),
        Section("Methods", methods(evaluation)),
    ]
    return Page("Polygenic scores", sections, subtitle=repr(evaluation))


def _table(frame: pd.DataFrame, columns: str = "", caption: str = "") -> Table:
    """The ``columns`` that the frame has and that hold something, with any group first."""
    wanted = dict.fromkeys(["group", *(columns.split() or frame.columns)])
    shown = frame[[name for name in wanted if name in frame]].replace("", None).dropna(axis=1, how="all")
    labels = {name: _LABELS.get(name, name.replace("_", " ").capitalize()) for name in shown}
    return Table(shown, caption, labels=labels, sortable=len(shown) > 5, searchable=len(shown) > 30)


def _figure(
    name: str, caption: str, plot: Callable[..., object], table: pd.DataFrame, width: float = 5.4
) -> list[Figure]:
    if len(table) > _MOST_ROWS_DRAWN:
        return []
    return [Figure(name, caption, partial(plot, table), size=plots.figure_size(len(table), width))]


def _scores(evaluation: Evaluation) -> list[Block]:
    caption = "R² of each score with its 95% interval. The p-value tests R² = 0."
    columns = "score n r2 se lower upper p_value r2_null r2_full flag"
    scores = evaluation.scores
    return [*_figure("scores", caption, plots.plot_scores, scores), _table(scores, columns, "scores.tsv")]


def _binary(evaluation: Evaluation) -> list[Block]:
    if evaluation.measures is None:
        return []
    scores, blocks = evaluation.scores, list[Block]()
    if scores["r2_liability"].notna().any():
        caption = (
            f"R² on the liability scale at a prevalence of {evaluation.options['prevalence']:g}. Unlike the "
            "observed scale, it does not depend on the share of cases, and compares with heritability."
        )
        blocks += _figure("scores_liability", caption, partial(plots.plot_scores, liability=True), scores)
    columns = "score n_cases r2_liability se_liability lower_liability upper_liability r2_liability_null"
    blocks.append(_table(scores, f"{columns} r2_liability_full auc auc_null"))
    parts = "null full incremental" if "r2_null" in scores else "full"
    caption = "measures.tsv. Expected is the full model's value under normal liability, given r2_liability."
    measures = _table(evaluation.measures, f"score measure {parts} expected", caption)
    return [*blocks, Details("Every measure, with its expectation", [measures, Definitions(MEASURES)])]


def _differences(evaluation: Evaluation) -> list[Block]:
    pairs, best = evaluation.differences, evaluation.against_best
    if pairs.empty:
        return []
    caption = "First minus second, with 95% intervals that allow for the correlation between the scores."
    every_pair: list[Block] = [
        *_figure("differences", caption, plots.plot_differences, pairs),
        _table(pairs, "first second difference se lower upper p_value p_lrt comparison", "differences.tsv"),
    ]
    caption = "Each score less the best one. The p-values are not adjusted for having picked the best."
    return [
        *_figure("against_best", caption, plots.plot_against_best, best),
        _table(best, "score r2 difference lower upper p_value not_worse", "against_best.tsv"),
        *([Heading("Every pair"), *every_pair] if len(pairs) <= 10 else [Details("Every pair", every_pair)]),
    ]


def _groups(evaluation: Evaluation) -> list[Block]:
    if (table := evaluation.group_differences) is None:
        return []
    caption = "R² in the first group minus R² in the second, with 95% intervals."
    figures = _figure("group_differences", caption, plots.plot_differences, table)
    return [*figures, _table(table, caption="group_differences.tsv")]


def _enrichment(evaluation: Evaluation) -> list[Block]:
    if (table := evaluation.enrichment) is None or evaluation.beta2_differences is None:
        return []
    figures = [
        *_figure(
            "beta2", "Squared standardised coefficients, fitted together.", plots.plot_beta2, table, 3.6
        ),
        *_figure("enrichment", "Share of R² less the expected share.", plots.plot_enrichment, table, 3.6),
    ]
    caption = "enrichment.tsv. The shares sum to 1 only when the scores are uncorrelated."
    return [
        FigureRow(figures),
        _table(table, "score beta2 se share lower_share upper_share expected_share p_value", caption),
        _table(evaluation.beta2_differences, caption="beta2_differences.tsv"),
    ]


def _markers(evaluation: Evaluation) -> list[Block]:
    if (computed := evaluation.computed) is None:
        return []
    counts = [(status.replace("_", " "), count) for status, count in computed.marker_counts.items() if count]
    caption = "How the weights matched the genotypes; marker_matches.tsv lists each marker."
    matches = _table(pd.DataFrame(counts, columns=["status", "markers"]), caption=caption)
    return [matches, _table(computed.thresholds, "score markers", "thresholds.tsv")]


def _individuals(evaluation: Evaluation) -> list[Block]:
    samples = evaluation.samples
    out = samples.loc[~samples["included"], ["id", "reason"]].astype(str)
    summary = (
        f"Of {counted(len(samples), 'individual')} seen, {len(samples) - len(out):,} have the outcome and "
        "every score and covariate. All scores were judged on these. samples.tsv lists everyone."
    )
    rows = [(role, PurePath(source.name).name, source.format) for role, source in evaluation.sources.items()]
    blocks: list[Block] = [
        Paragraph(summary),
        Table(pd.DataFrame(rows, columns=["Input", "From", "Read as"])),
    ]
    return blocks if out.empty else [*blocks, Details(f"The {len(out):,} left out", [_table(out)])]
