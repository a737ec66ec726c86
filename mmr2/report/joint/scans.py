"""The joint scans: a summary, the three tests along the genome, and the strongest markers."""

from dataclasses import replace
from functools import partial

import pandas as pd

from mmr2.joint.result import SHOWN, JointAnalysis, JointScan
from mmr2.plots.genome import genome_layout, minus_log10
from mmr2.plots.joint import plot_effects
from mmr2.report.association.scope import model_phrase
from mmr2.report.association.sections.scans import MARKER_LABELS, MEANINGS, SUMMARY_LABELS
from mmr2.report.pages.blocks import Block, Definitions, Figure, Heading, Hover, Section, Selector, Table
from mmr2.report.pages.cells import number
from mmr2.scanning import significance

_FEWEST_ROWS, _MOST_ROWS, _MOST_DRAWN = 10, 200, 4
_TESTS = {
    "p_value": ("Any trait", "Whether the marker has an effect on any of the traits. This defines the hits."),
    "p_common": (
        "Common",
        "Whether it has an effect, if that is the same in every trait on the common scale.",
    ),
    "p_difference": ("Difference", "Whether its effects differ between the traits on that scale."),
}
_LABELS = MARKER_LABELS | {column: f"p, {name.lower()}" for column, (name, _) in _TESTS.items()}


def section(analysis: JointAnalysis) -> Section:
    if not analysis.scans:
        return Section("Marker scan", [])
    summary = analysis.scan_summary[list(SUMMARY_LABELS)].drop(columns="trait")
    meanings = {_LABELS[column]: text for column, (_, text) in _TESTS.items()}
    return Section(
        "Marker scan",
        [
            Table(summary, "As in scans.tsv.", labels=SUMMARY_LABELS, formats={"inflation": ".2f"}),
            Selector("Scan", {scan.model: _panel(analysis, scan) for scan in analysis.scans}),
            Definitions(meanings | {name: MEANINGS[name] for name in ("R²LR gain", "λGC")}),
        ],
    )


def _panel(analysis: JointAnalysis, scan: JointScan) -> list[Block]:
    count = min(max(len(scan.hits), _FEWEST_ROWS), _MOST_ROWS)
    strongest = scan.table.dropna(subset="p_value").nsmallest(count, "p_value")
    views = {column: _view(scan, column) for column in _TESTS}
    qq = [view.plot_qq for view in views.values()]
    blocks: list[Block] = [
        *(_manhattan(view, column) for column, view in views.items()),
        Figure(
            f"qq.joint.{scan.model}", "Observed against expected p-values.", qq, size=(7.2, 2.6), columns=3
        ),
        Heading("Strongest markers"),
        Table(strongest[[*SHOWN, "effect_allele"]], labels=_LABELS, formats={"pos": ".12g"}, sortable=True),
    ]
    leads = strongest.head(1)
    if analysis.loci is not None and len(loci := analysis.loci[analysis.loci["model"] == scan.model]):
        columns = ["marker", "chrom", "start", "end", "hits", *SHOWN[3:]]
        labels = _LABELS | {"marker": "Lead", "start": "From", "end": "To", "hits": "Hits"}
        formats = dict.fromkeys(["start", "end"], ".12g")
        blocks += [Heading("Loci"), Table(loci[columns], "As in loci.tsv.", labels=labels, formats=formats)]
        leads = scan.hits[scan.hits["marker"].isin(loci["marker"])].head(_MOST_DRAWN)
    return blocks + _effects(analysis, scan, leads)


def _view(scan: JointScan, column: str) -> JointScan:
    """The scan with another of its tests as p_value, for the plots."""
    if column == "p_value":
        return replace(scan, trait=_TESTS[column][0])
    p = scan.table[column].to_numpy()
    return replace(
        scan,
        trait=_TESTS[column][0],
        table=scan.table.assign(p_value=p),
        thresholds=significance.thresholds(p, significance.q_values(p), scan.options, None, None),
        inflation=significance.inflation(p),
    )


def _manhattan(view: JointScan, column: str) -> Figure:
    top = view.table.dropna(subset="p_value").nsmallest(3 * _FEWEST_ROWS, "p_value")
    texts = [f"{row.marker}: p = {number(row.p_value)}" for row in top.itertuples()]
    return Figure(
        f"manhattan.joint.{view.model}" + f".{column}" * (column != "p_value"),
        f"{_TESTS[column][1]} Tested {model_phrase(view.model)}; markers that pass the threshold are red.",
        view.plot_manhattan,
        size=(7.2, 2.2),
        hovers=list(map(Hover, genome_layout(view.table).x[top.index], minus_log10(top["p_value"]), texts)),
    )


def _effects(analysis: JointAnalysis, scan: JointScan, leads: pd.DataFrame) -> list[Block]:
    if leads.empty or "sd" not in analysis.trait_summary:
        return []
    panels = [partial(plot_effects, marker, analysis.trait_summary) for _, marker in leads.iterrows()]
    columns = min(2, len(panels))
    size = 3.6 * columns, (1 + 0.2 * len(scan.traits)) * -(-len(panels) // columns)
    caption = (
        "The effect of a copy of the effect allele on each trait, with its 95% interval. The effects of "
        "markers chosen for their strength tend to be too large."
    )
    return [Figure(f"effects.joint.{scan.model}", caption, panels, size=size, columns=columns)]
