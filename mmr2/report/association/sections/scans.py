"""The marker scans: a summary, figures for each, and the strongest markers."""

from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.plots import plot_manhattan, plot_qq, plot_r2
from mmr2.plots.genome import genome_layout, minus_log10
from mmr2.report.association.scope import FEW_TRAITS, detail_note, featured_traits, model_phrase, panel_traits
from mmr2.report.association.sketches import manhattan_sketch
from mmr2.report.pages.blocks import (
    Block,
    Definitions,
    Details,
    Figure,
    Heading,
    Hover,
    Paragraph,
    Section,
    Selector,
    Table,
)
from mmr2.report.pages.cells import number
from mmr2.scanning.result import Scan
from mmr2.study.transform import labelled

MAX_DRAWN = 12
"""Scans with full figures."""
MAX_ROWS = 2000
SUMMARY_LABELS = {
    "trait": "Trait",
    "model": "Model",
    "n": "n",
    "markers": "Markers",
    "inflation": "λGC",
    "hits": "Hits",
    "fdr_hits": "FDR hits",
    "top_marker": "Strongest marker",
    "top_p_value": "Its p",
    "threshold": "Threshold",
    "steps": "Steps",
}
MARKER_LABELS = {
    "trait": "Trait",
    "model": "Model",
    "marker": "Marker",
    "chrom": "Chr",
    "pos": "Position",
    "p_value": "p",
    "q_value": "q",
    "hit": "Hit",
    "r2_lr_gain": "R²LR gain",
    "beta": "Effect",
    "se": "SE",
    "log_odds": "Log odds",
    "effect_allele": "Allele",
    "effect_allele_frequency": "Freq.",
    "flag": "Caution",
}
STEPS = {
    "reml": ("REML", "Markers were tested at the REML variances of the model without them."),
    "ranks": ("ranks", "The residuals were not normal, so normal scores of the trait's ranks were tested."),
    "residual_ranks": ("ranked residuals", "Normal scores of the residuals from the covariates were tested."),
    "unequal_variance": ("unequal variance", "The trait has many ties, so its variance may follow its mean."),
    "saddlepoint": (
        "saddlepoint",
        "Small p-values allow for the residuals' distribution and the allele's rarity.",
    ),
    "logistic": (
        "logistic",
        "The trait has two values, so markers had the logistic mixed model's score test.",
    ),
    "penalty": ("penalty", "Fixed effects that nearly separate the two classes were shrunk."),
}
MEANINGS = {
    "Effect": "The change in the trait for each copy of the allele named, whose frequency is Freq.",
    "q": "The lowest false discovery rate at which the marker is significant.",
    "R²LR gain": "The R²LR of the model with the marker, less that of the model without it.",
    "λGC": "Genomic inflation: the median test statistic over its expectation. Near 1 is well calibrated.",
}


def section(analysis: Analysis) -> Section:
    scans = analysis.scans
    if not scans or analysis.interaction is not None:
        return Section("Marker scan", [])
    fewest, most = (10, 200) if len(scans) <= MAX_DRAWN else (3, 50)
    leading = [_leading_markers(scan, fewest, most) for scan in scans]
    drawn = [scan for scan in scans if scan.trait in featured_traits(analysis)][:MAX_DRAWN]
    offered = set(panel_traits(analysis))
    panels: dict[str, list[Block]] = {}
    for scan, markers in zip(scans, leading, strict=True):
        if scan.trait in offered and len(scan.table):
            panels.setdefault(scan.trait, []).extend((_figures if scan in drawn else _light)(scan, markers))
    return Section(
        "Marker scan",
        [
            *_summary(analysis),
            *detail_note(analysis),
            Selector("Trait", panels),
            Heading("Strongest markers"),
            _marker_table(leading, fewest, most),
            Definitions(MEANINGS),
        ],
    )


def _summary(analysis: Analysis) -> list[Block]:
    limits, many = analysis.scans[0].thresholds, len(analysis.scans) > FEW_TRAITS
    level = f" at {limits.alpha:g}" * (limits.rule in ("bonferroni", "effective", "permutation"))
    text = (
        f"Each marker was added to the model in turn. A hit passes the {limits.label} threshold{level}; "
        f"an FDR hit passes the Benjamini-Hochberg threshold at {limits.alpha:g}."
    )
    if len(analysis.scans) > MAX_DRAWN:
        text += f" At most {MAX_DRAWN} scans are drawn in full."
    frame = analysis.scan_summary[list(SUMMARY_LABELS)]
    frame["trait"] = [labelled(scan.trait, scan.transform) for scan in analysis.scans]
    frame["steps"] = [", ".join(STEPS[step][0] for step in scan.steps) for scan in analysis.scans]
    steps = dict(STEPS[step] for scan in analysis.scans for step in scan.steps)
    frame = frame if steps else frame.drop(columns="steps")
    table = Table(frame, labels=SUMMARY_LABELS, formats={"inflation": ".2f"}, sortable=many, searchable=many)
    return [
        Paragraph(text),
        table,
        *[Details("The steps of the calibrated test", [Definitions(steps)])] * bool(steps),
    ]


def _leading_markers(scan: Scan, fewest: int, most: int) -> pd.DataFrame:
    """The significant markers, or the best few when there are fewer; indexed by place in the table."""
    table, hits = scan.table.reset_index(drop=True), len(scan.hits)
    significant = max(hits, int((table["q_value"] <= scan.thresholds.alpha).sum()))
    best = table["p_value"].dropna().nsmallest(min(max(significant, fewest), most))
    return table.loc[best.index].assign(
        trait=labelled(scan.trait, scan.transform), model=scan.model, hit=[i < hits for i in range(len(best))]
    )


def _marker_table(leading: list[pd.DataFrame], fewest: int, most: int) -> Table:
    frame = pd.concat(leading).reindex(columns=list(MARKER_LABELS)).sort_values("p_value", kind="stable")
    frame["flag"] = frame["flag"].map(
        {"few_individuals": "rests on 1 or 2 individuals", "rare_class": "rare class"}
    )
    frame = frame.drop(columns=[name for name in ("trait", "model") if frame[name].nunique() == 1])
    caption = (
        f"The significant markers of each scan, up to {most}, or its best {fewest}. "
        "The tables in scan/ hold every marker."
    )
    return Table(
        frame.dropna(axis=1, how="all"),
        caption,
        labels=MARKER_LABELS,
        formats={"effect_allele_frequency": ".2f", "r2_lr_gain": ".3f", "pos": ",.12g"},
        sortable=True,
        searchable=True,
        max_rows=MAX_ROWS,
    )


def _figures(scan: Scan, markers: pd.DataFrame) -> list[Block]:
    name, subject = (
        f"{scan.trait}.{scan.model}",
        f"{labelled(scan.trait, scan.transform)} {model_phrase(scan.model)}",
    )
    x, texts = genome_layout(scan.table).x[markers.index], _hover_texts(markers)
    return [
        Figure(
            f"manhattan.{name}",
            f"Evidence of association with {subject}. Hits are red; point at the highest markers for "
            "details.",
            partial(plot_manhattan, scan),
            size=(7.2, 2.4),
            hovers=list(map(Hover, x, minus_log10(markers["p_value"]), texts)),
        ),
        Figure(
            f"r2.{name}",
            f"R²LR with each marker in the model, for {subject}. Height above the line is what the marker "
            "adds.",
            partial(plot_r2, scan),
            size=(7.2, 2.4),
            hovers=list(map(Hover, x, markers["r2_lr"], texts)),
        ),
        Figure(
            f"qq.{name}",
            f"P-values for {subject} against those expected by chance, with a 95% band for independent "
            "tests.",
            partial(plot_qq, scan),
            size=(3.6, 2.8),
        ),
    ]


def _light(scan: Scan, markers: pd.DataFrame) -> list[Block]:
    threshold = scan.thresholds.hit
    caption = (
        f"The smallest p-value in each stretch of the genome, for {labelled(scan.trait, scan.transform)} "
        f"{model_phrase(scan.model)} "
        f"(λGC = {number(scan.inflation, '.2f')}). Hits lie above the line."
    )
    hits = _hover_texts(markers[markers["hit"].astype(bool)])
    return [manhattan_sketch(genome_layout(scan.table), scan.table["p_value"], threshold, hits, caption)]


def _hover_texts(markers: pd.DataFrame) -> pd.Series:
    texts = []
    for row in markers.itertuples():
        place = (
            ""
            if pd.isna(row.chrom)
            else f"\nChr {row.chrom}" + ("" if pd.isna(row.pos) else f": {row.pos:,}")
        )
        allele = "" if pd.isna(row.effect_allele) else f" of {row.effect_allele}"
        texts.append(
            f"{row.marker}{place}\np = {number(row.p_value)}, q = {number(row.q_value)}\n"
            f"Effect{allele}: {number(row.beta)} (SE {number(row.se)})\nR²LR gain: {row.r2_lr_gain:.3f}"
        )
    return pd.Series(texts, markers.index, dtype=object)
