"""What was found, in plain sentences."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.comparison.choice import ModelChoice
from mmr2.comparison.result import Comparison
from mmr2.comparison.rule import model_name
from mmr2.plots.models import overview_points, plot_overview
from mmr2.plots.venn import NEGLIGIBLE, Regions
from mmr2.report.association.scope import FEW_TRAITS, model_phrase, trait_label
from mmr2.report.association.sections import kinships
from mmr2.report.pages.blocks import Block, Bullets, Definitions, Figure, Hover, Paragraph, Remark, Section
from mmr2.report.pages.cells import in_words, number
from mmr2.report.pages.notes import warning_blocks
from mmr2.scanning.result import Scan
from mmr2.simulate.panel import is_simulated
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED
from mmr2.wording import counted

INFLATED = 1.2
OVERVIEW_FROM = 5
"""Traits; fewer are better told in words."""
STRUCTURE_NAMES = {"Q": "population structure (Q)", "P": "population structure (P)"}


def section(analysis: Analysis) -> Section:
    blocks = [*warning_blocks(analysis.notes, analysis.study.sources), *_warnings(analysis)]
    if is_simulated(analysis.study.individuals):
        blocks.append(
            Remark("These data are simulated. They show how mmr2 works, and describe no real organism.")
        )
    if len(analysis.traits) <= FEW_TRAITS:
        about = {trait_label(analysis, trait): _about_trait(analysis, trait) for trait in analysis.traits}
        blocks.append(Definitions(about))
    else:
        comparison = analysis.comparison
        blocks.append(
            Bullets([*_across_traits(comparison), *_median_h2(comparison), *_across_scans(analysis)])
        )
    if (transform := analysis.study.options.transform) != UNTRANSFORMED:
        text = f"Every table and figure is for transformed traits ({transform}): {DESCRIPTIONS[transform]}."
        blocks.append(Remark(text))
    if comparison := analysis.comparison:
        blocks += _overview(comparison)
        null = in_words(comparison.models["null_model"].unique())
        blocks.append(
            Paragraph(f"Percentages are the likelihood-ratio R² (R²LR) against the null model: {null}.")
        )
    return Section("Findings", blocks)


def _about_trait(analysis: Analysis, trait: str) -> str:
    sentences = [] if analysis.comparison is None else [_variance_sentence(analysis.comparison, trait)]
    sentences += [] if analysis.comparison is None else _h2_sentences(analysis.comparison, trait)
    sentences += [] if analysis.comparison is None else kinships.findings(analysis.comparison, trait)
    sentences += [_scan_sentence(scan) for scan in analysis.scans if scan.trait == trait]
    if analysis.comparison is not None:
        sentences.append(_choice_sentence(analysis.comparison.choice, trait, analysis.scan_models))
    return " ".join(sentences)


def _choice_sentence(choice: ModelChoice, trait: str, scanned: tuple[str, ...]) -> str:
    model = choice.recommended[trait]
    basis = "BIC and inflation favour" if choice.calibrations else "BIC favours"
    unused = ", which is not what the scan used" if scanned and model not in scanned else ""
    return f"{basis} {model_name(model)}{unused}."


def _variance_sentence(comparison: Comparison, trait: str) -> str:
    rows = comparison.overlap[comparison.overlap["trait"] == trait]
    if rows.empty:
        models = comparison.models[comparison.models["trait"] == trait]
        parts = [f"{row.model} explains {_percent(row.r2_lr)}" for row in models.itertuples()]
        return f"Model {in_words(parts)} of the variation."
    row = rows.iloc[0]
    structure = STRUCTURE_NAMES[row.structure]
    together = f"Kinship and {structure} together explain {_percent(row.total)} of the variation"
    if row.shared <= -NEGLIGIBLE:
        return (
            f"{together}, more than the sum of kinship alone ({_percent(row.kinship_only + row.shared)}) and "
            f"structure alone ({_percent(row.structure_only + row.shared)}), so their overlap is negative."
        )
    return (
        f"{together}: {_percent(row.shared)} is shared, {_percent(row.kinship_only)} is kinship's alone and "
        f"{_percent(row.structure_only)} is structure's alone."
    )


def _h2_sentences(comparison: Comparison, trait: str) -> list[str]:
    """Under K, and under the model that ``_variance_sentence`` speaks of."""
    models, overlap = comparison.models, comparison.overlap
    rows = models[models["trait"] == trait].dropna(subset="h2_reml").head(2)
    parts = [
        f"{row.h2_reml:.2f} (95% CI {row.h2_reml_lower:.2f} to {row.h2_reml_upper:.2f}) under {row.model}"
        for row in rows.itertuples()
    ]
    sentences = [f"Heritability by REML is {in_words(parts)}."] if parts else []
    for _, row in overlap[overlap["trait"] == trait].head(1).iterrows():
        if Regions.from_row(row, models).missed_h2 is not None:
            sentences.append("Kinship's own part is 0 only because ML, unlike REML, puts h² at 0.")
    return sentences


def _median_h2(comparison: Comparison | None) -> list[str]:
    if comparison is None:
        return []
    medians = comparison.models.groupby("model", sort=False)["h2_reml"].median().dropna()
    parts = [f"{h2:.2f} under {model}" for model, h2 in medians.items()]
    return [f"The median heritability by REML is {in_words(parts)}."] if parts else []


def _scan_sentence(scan: Scan) -> str:
    p_values, hits = scan.table["p_value"], len(scan.hits)
    if p_values.isna().all():
        return f"No marker could be tested {model_phrase(scan.model)}."
    best = scan.table.loc[p_values.idxmin()]
    rule = scan.thresholds.label
    passing = f"{hits:,} of" if hits else "None of"
    discoveries = int((scan.table["q_value"] <= scan.thresholds.alpha).sum())
    fdr = f" ({discoveries:,} at a {100 * scan.thresholds.alpha:g}% false discovery rate)" * (
        discoveries > hits
    )
    test = f" for an interaction with {scan.options.interaction}" * bool(scan.options.interaction)
    place = "" if pd.isna(best["chrom"]) else f" on chromosome {best['chrom']}"
    return (
        f"{passing} {counted(p_values.count(), 'marker')} {'pass' if hits > 1 else 'passes'} the {rule} "
        f"threshold{test} {model_phrase(scan.model)}{fdr}. The strongest is {best['marker']}{place} (p = "
        f"{number(best['p_value'])}), which adds {100 * best['r2_lr_gain']:.1f} percentage points to R²LR."
    )


def _across_traits(comparison: Comparison | None) -> list[str]:
    if comparison is None:
        return []
    if comparison.overlap.empty:
        medians = comparison.models.groupby("model", sort=False)["r2_lr"].median()
        return [
            f"Model {model} explains {_percent(r2)} in the median trait." for model, r2 in medians.items()
        ]
    rows = overview_points(comparison)
    best = rows.nlargest(3, "total")
    leaders = [
        f"{trait} ({_percent(total)})" for trait, total in zip(best["trait"], best["total"], strict=True)
    ]
    return [
        f"Across {counted(len(rows), 'trait')}, {STRUCTURE_NAMES[rows['structure'].iloc[0]]} explains a "
        f"median of {_percent(rows['x'].median())} of the variation, kinship "
        f"{_percent(rows['y'].median())}, and the two together {_percent(rows['total'].median())}. The "
        f"median overlap is {_percent(rows['shared'].median())}.",
        f"Kinship explains more than structure in {counted(int((rows['y'] > rows['x']).sum()), 'trait')}. "
        f"Together they explain most in {in_words(leaders)}.",
    ]


def _across_scans(analysis: Analysis) -> list[str]:
    sentences, test = [], f" for an interaction with {analysis.interaction}" * bool(analysis.interaction)
    for model, rows in analysis.scan_summary.dropna(subset="top_p_value").groupby("model", sort=False):
        best = rows.loc[rows["top_p_value"].idxmin()]
        sentences.append(
            f"Scanned{test} {model_phrase(model)}, "
            f"{(rows['hits'] > 0).sum():,} of {counted(len(rows), 'trait')} "
            "had a marker beyond the genome-wide threshold. The strongest association is "
            f"{best['top_marker']} with {trait_label(analysis, best['trait'])} "
            f"(p = {number(best['top_p_value'])})."
        )
    return sentences


def _overview(comparison: Comparison) -> list[Block]:
    if comparison.overlap["trait"].nunique() < OVERVIEW_FROM:
        return []
    hovers = [
        Hover(
            row.x, row.y, f"{row.trait}\n{row.structure} {row.x:z.3f}, K {row.y:z.3f}, both {row.total:z.3f}"
        )
        for row in overview_points(comparison).itertuples()
    ]
    caption = "Structure against kinship, one point for each trait. Above the line, kinship explains more."
    return [Figure("overview", caption, partial(plot_overview, comparison), size=(4.8, 4.2), hovers=hovers)]


def _warnings(analysis: Analysis) -> list[Block]:
    texts = []
    if analysis.failed:
        texts.append(f"Not analysed: {in_words(list(analysis.failed))}. The next section says why.")
    if inflated := [
        f"{scan.trait} {model_phrase(scan.model)}" for scan in analysis.scans if scan.inflation > INFLATED
    ]:
        texts.append(
            f"Genomic inflation is above {INFLATED} for {in_words(inflated, 5)}. Relatedness that the model "
            "misses, or many small true effects, can cause this; treat those p-values with care."
        )
    return [Remark(text, warning=True) for text in texts]


def _percent(share: float) -> str:
    return number(share, ".1%")
