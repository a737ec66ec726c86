"""The sentences of the report of ``score``: findings and methods."""

from typing import Any

import pandas as pd

from mmr2._version import __version__
from mmr2.report.pages.blocks import Block, Bullets, Paragraph
from mmr2.report.pages.cells import in_words, number
from mmr2.report.pages.references import cited_in
from mmr2.scores.differences import ALPHA
from mmr2.scores.result import Evaluation

MEASURES = {
    "r2": "Linear regression of the 0/1 outcome. It depends on the share of cases.",
    "r2_cox_snell": "From the logistic likelihood; close to r2.",
    "r2_nagelkerke": "Cox and Snell's over its maximum. It too depends on the share of cases.",
    "r2_liability": "r2 on the liability scale, corrected for ascertainment. The one to report.",
    "r2_probit, r2_logit": "The explained share of latent variance; too high with oversampled cases.",
    "r2_auc": "From the AUC. Free of ascertainment, but too high for a strong score.",
    "r2_liability_uncorrected": "r2 on the liability scale, with the sample's share of cases as prevalence.",
    "r2_probit_weighted, r2_logit_weighted": "With cases weighted back to the prevalence.",
}


def findings(evaluation: Evaluation) -> list[str]:
    sentences = []
    for prefix, table in _by_group(evaluation.against_best).items():
        best = _by_group(evaluation.scores)[prefix].set_index("score", drop=False).loc[table["best"].iloc[0]]
        sentences += [prefix + text for text in [_best(best, len(table) > 1), *_rivals(table, evaluation)]]
    if (groups := evaluation.group_differences) is not None:
        differing = groups[groups["p_value"] < ALPHA]
        pairs = [f"{row.score} ({row.first} and {row.second})" for row in differing.itertuples()]
        sentences.append(f"R² differs between groups at p < {ALPHA} for {in_words(pairs) or 'no score'}.")
    if evaluation.enrichment is not None:
        for prefix, table in _by_group(evaluation.enrichment).items():
            sentences += [prefix + _share(row) for row in table.itertuples()]
    return sentences


def _by_group(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "group" not in table:
        return {"": table}
    return {f"Group {group}. ": rows for group, rows in table.groupby("group", sort=False)}


def _best(row: pd.Series, several: bool) -> str:
    def estimate(suffix: str) -> str:
        value, lower, upper = (number(row[name + suffix]) for name in ("r2", "lower", "upper"))
        return f"{value} (95% interval {lower} to {upper})"

    text = f"The best score, {row['score']}," if several else str(row["score"])
    text += (
        f" adds an R² of {estimate('')} to the covariates" if "r2_null" in row else f" has R² {estimate('')}"
    )
    if pd.notna(row.get("r2_liability")):
        text += f", or {estimate('_liability')} on the liability scale"
    return f"{text}." if row["p_value"] < ALPHA else f"{text}, which is not significant."


def _rivals(table: pd.DataFrame, evaluation: Evaluation) -> list[str]:
    if len(table) < 2:
        return []
    level = table[table["not_worse"]]
    rivals = list(level.loc[level["score"] != level["best"], "score"])
    if not rivals:
        return [f"Every other score is worse at p < {ALPHA}."]
    text = f"Not significantly worse: {in_words(rivals, 12)}."
    if evaluation.computed is not None:
        sizes = evaluation.computed.thresholds.merge(level[["score"]]).sort_values("markers")
        if len(sizes) > 1:
            text += f" Of these and the best, {sizes['score'].iloc[0]} needs the fewest markers."
    return [text]


def _share(row: Any) -> str:
    verdict = "more than" if row.share > row.expected_share else "less than"
    verdict = verdict if row.p_value < ALPHA else "within chance of"
    return (
        f"{row.score} accounts for {number(row.share)} of the joint R², {verdict} the expected "
        f"{row.expected_share:g} (p = {number(row.p_value)})."
    )


def methods(evaluation: Evaluation) -> list[Block]:
    options, sentences = evaluation.options, []
    if evaluation.computed is not None:
        sentences.append(
            "Scores were the weighted sums of effect alleles over the markers within each p-value threshold, "
            "without clumping; a missing call took the marker's mean."
        )
    added = ", less that of the covariates alone" if "r2_null" in evaluation.scores else ""
    sentences.append(f"R² was that of the linear regression of {evaluation.outcome} on each score{added}.")
    sentences.append(
        f"Percentile intervals and tests between scores came from {options['bootstrap']:,} bootstrap samples "
        "of the individuals, and tests of nested models from the F distribution; the comparisons are those "
        "of Momin et al. 2023."
        if options["bootstrap"]
        else "Standard errors, 95% intervals and tests, including those of differences between correlated "
        "scores, came from the delta method and the non-central χ² distribution (Momin et al. 2023)."
    )
    if evaluation.case is not None:
        prevalence = options["prevalence"]
        scale = f", with R² on the liability scale at a prevalence of {prevalence:g}" if prevalence else ""
        sentences.append(f"Cases had the value {evaluation.case}. Measures follow Lee et al. 2012{scale}.")
    sentences.append(f"No p-value was adjusted for multiple testing. The software was mmr2 {__version__}.")
    text = " ".join(sentences)
    return [Paragraph(text), Bullets(cited_in(text))]
