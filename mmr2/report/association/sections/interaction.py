"""Scans for an interaction: a summary, figures for each, and the effects of the strongest markers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.interaction.result import InteractionScan
from mmr2.plots import plot_manhattan, plot_qq
from mmr2.plots.genome import genome_layout, minus_log10
from mmr2.plots.interaction import plot_effects
from mmr2.report.association.scope import FEW_TRAITS, detail_note, featured_traits, model_phrase, panel_traits
from mmr2.report.association.sections.scans import MARKER_LABELS, MAX_DRAWN, MAX_ROWS, SUMMARY_LABELS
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
from mmr2.report.pages.cells import in_words, number
from mmr2.scanning.result import Scan
from mmr2.scanning.significance import inflation
from mmr2.study.transform import labelled

_EFFECTS_DRAWN, _COLUMNS = 6, 3
_FEWEST_LISTED, _MOST_LISTED = 10, 100
_SUMMARY = {name: label for name, label in SUMMARY_LABELS.items() if name not in ("steps", "fdr_hits")} | {
    "hits_main": "Main hits",
    "hits_joint": "Joint hits",
}
_MARKERS = {name: MARKER_LABELS[name] for name in ("trait", "model", "marker", "chrom", "pos")} | {
    "p_value": "Interaction p",
    "q_value": "q",
    "r2_lr_gain": "R²LR gain",
    "beta": "Interaction",
    "beta_main": "Main effect",
    "p_main": "Main p",
    "p_joint": "Joint p",
    "effect_allele": "Allele",
    "flag": "Caution",
}
_MEANINGS = {
    "Main effect": "The change in the trait for each copy of the allele, if that were the same everywhere.",
    "Interaction": "How the effect differs: the second level's less the first's, or the slope along a "
    "covariate. With more levels there is a test but no single number.",
    "Joint": "The main effect and the interaction together: whether the marker has an effect anywhere.",
    "R²LR gain": "What the interaction adds to the model that already has the marker's main effect.",
}


def section(analysis: Analysis) -> Section:
    scans, column = _of(analysis.scans), analysis.interaction
    drawn = [scan for scan in scans if scan.trait in featured_traits(analysis)][:MAX_DRAWN]
    panels: dict[str, list[Block]] = {}
    for scan in scans:
        if scan.trait in panel_traits(analysis) and scan.table["p_value"].notna().any():
            panels.setdefault(scan.trait, []).extend((_figures if scan in drawn else _light)(scan))
    text = (
        f"Each marker was tested for an effect that depends on {column}. A hit is an interaction that passes "
        f"the {scans[0].thresholds.label} threshold; main and joint hits pass the same rule in those tests."
    )
    many, summary = len(scans) > FEW_TRAITS, analysis.scan_summary[list(_SUMMARY)]
    summary["trait"] = [labelled(scan.trait, scan.transform) for scan in scans]
    return Section(
        "Interaction scan",
        [
            Paragraph(text),
            Table(summary, labels=_SUMMARY, formats={"inflation": ".2f"}, sortable=many, searchable=many),
            *detail_note(analysis),
            Selector("Trait", panels),
            Heading("Strongest interactions"),
            _marker_table(scans),
            Definitions(_MEANINGS),
        ],
    )


def methods(of: Sequence[Scan]) -> Iterator[str]:
    """The sentences of the methods paragraph on the tests."""
    scans = _of(of)
    options, models = scans[0].options, list(dict.fromkeys(scan.model for scan in scans))
    column = options.interaction
    yield (
        f"We tested each marker's main effect, its interaction with {column}, and both together by F tests "
        f"{in_words(list(map(model_phrase, models)))}; hits are those of the interaction."
    )
    if any(scan.variances is not None for scan in scans):
        yield (
            f"The scan used the individual records. In its model the residual variance, and the effects of "
            f"any structure and kinship, depended on {column}, and variances were estimated by REML without "
            "markers."
        )
    if any(scan.variances is None for scan in scans):
        how = {"ml": "ML for each marker", "reml": "REML for each marker", "p3d": "REML without markers"}
        yield f"With one record each, variances were common to all and estimated by {how[options.method]}."
    if any("covariance_of_levels" in scan.steps for scan in scans):
        yield "Scores were referred to the covariance between levels that they have over the genome."
    if ranked := list(dict.fromkeys(scan.trait for scan in scans if "ranks_by_level" in scan.steps)):
        yield f"For {in_words(ranked)}, p-values are from normal scores of the residuals within levels."


def _of(scans: Sequence[Scan]) -> list[InteractionScan]:
    return [scan for scan in scans if isinstance(scan, InteractionScan)]


def _leading(scan: Scan) -> pd.DataFrame:
    return scan.table.dropna(subset="p_value").nsmallest(
        min(max(len(scan.hits), _FEWEST_LISTED), _MOST_LISTED), "p_value"
    )


def _marker_table(scans: list[InteractionScan]) -> Table:
    parts = [
        _leading(each).assign(trait=labelled(each.trait, each.transform), model=each.model) for each in scans
    ]
    frame = pd.concat(parts)[list(_MARKERS)].sort_values("p_value", kind="stable")
    frame["flag"] = frame["flag"].map({"rare_in_level": "a level is left out"})
    frame = frame.drop(columns=[name for name in ("trait", "model") if frame[name].nunique() == 1])
    return Table(
        frame.dropna(axis=1, how="all"),
        f"The hits of each scan, up to {_MOST_LISTED}, or its best {_FEWEST_LISTED}. The tables in scan/ "
        "hold every marker, with its effect at each level.",
        labels=_MARKERS,
        formats={"r2_lr_gain": ".3f", "pos": ",.12g"},
        sortable=True,
        searchable=True,
        max_rows=MAX_ROWS,
    )


def _figures(scan: InteractionScan) -> list[Block]:
    name, subject, leading = f"{scan.trait}.{scan.model}", _subject(scan), _leading(scan)
    x, heights = genome_layout(scan.table).x[leading.index], minus_log10(leading["p_value"])
    best = list(dict.fromkeys(leading["marker"]))[:_EFFECTS_DRAWN]
    blocks: list[Block] = [
        Figure(
            f"manhattan.{name}",
            f"Evidence of {subject}. Hits are red; point at the highest markers for details.",
            partial(plot_manhattan, scan),
            size=(7.2, 2.4),
            hovers=list(map(Hover, x, heights, _hover_texts(leading))),
        ),
        Figure(
            f"qq.{name}",
            f"P-values against those expected by chance: for {subject}, for main effects, and for both.",
            [partial(plot_qq, _as_test(scan, test)) for test in ("interaction", "main", "joint")],
            size=(7.2, 2.4),
            columns=_COLUMNS,
        ),
        Figure(
            f"effects.{name}",
            "Effects of the markers with the strongest interactions, with 95% intervals. Dashes show the "
            "main effect. Markers chosen as the best of many overstate their differences.",
            [partial(plot_effects, scan, marker) for marker in best],
            size=(7.2, 2.5 * math.ceil(len(best) / _COLUMNS)),
            columns=_COLUMNS,
        ),
    ]
    if scan.variances is not None:
        table = Table(
            scan.variances, labels={"term": "Term", "level": "Level", "variance": "Variance", "se": "SE"}
        )
        blocks.append(Details(f"REML variances without a marker, {model_phrase(scan.model)}", [table]))
    return blocks


def _as_test(scan: InteractionScan, test: str) -> Scan:
    p = scan.table[f"p_{test}"]
    table, title = p.to_frame("p_value"), test.capitalize()
    return replace(scan, trait=title, transform="none", table=table, inflation=inflation(p.to_numpy()))


def _light(scan: InteractionScan) -> list[Block]:
    caption = (
        f"Evidence of {_subject(scan)} (λGC = {number(scan.inflation, '.2f')}). Hits lie above the line."
    )
    hits = _hover_texts(scan.hits.head(_MOST_LISTED))
    return [
        manhattan_sketch(genome_layout(scan.table), scan.table["p_value"], scan.thresholds.hit, hits, caption)
    ]


def _subject(scan: Scan) -> str:
    trait = labelled(scan.trait, scan.transform)
    return f"an interaction with {scan.options.interaction} in {trait} {model_phrase(scan.model)}"


def _hover_texts(markers: pd.DataFrame) -> pd.Series:
    texts = [
        f"{row.marker}\nInteraction: p = {number(row.p_value)}, q = {number(row.q_value)}\n"
        f"Main effect: {number(row.beta_main)}, p = {number(row.p_main)}\nJoint: p = {number(row.p_joint)}"
        for row in markers.itertuples()
    ]
    return pd.Series(texts, markers.index, dtype=object)
