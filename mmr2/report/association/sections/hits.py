"""What the hits explain: loci, each marker's R² under each correction, and forward selection."""

import math
from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.io.genotypes.positions import position_label
from mmr2.loci.result import BIAS_CAUTION, FORWARD, GIVEN, LEADS, Explanation, by_model
from mmr2.models.model import MODELS, UNCORRECTED
from mmr2.plots.genotypes import plot_genotypes
from mmr2.report.association.scope import featured_traits, model_phrase, panel_traits
from mmr2.report.pages.blocks import Block, Details, Figure, Paragraph, Remark, Section, Selector, Table
from mmr2.study.transform import labelled

TITLE = "What the markers explain"
MAX_PLOTS = 6
"""For one trait."""
MAX_ROWS = 50
COLUMNS = 3
TOGETHER = "All together"
SOURCES = {LEADS: "Lead markers {}", FORWARD: "Markers selected forward {}", GIVEN: "The markers you named"}
LABELS = {
    "model": "Model",
    "locus": "Locus",
    "step": "Step",
    "marker": "Marker",
    "chrom": "Chr",
    "pos": "Position",
    "start": "From",
    "end": "To",
    "hits": "Hits",
    "p_value": "p",
    "r2_lr": "R²LR",
    "ebic": "Extended BIC",
    "selected": "Selected",
    UNCORRECTED.name: "Uncorrected",
}
FORMATS = dict.fromkeys([*(model.name for model in (UNCORRECTED, *MODELS)), "r2_lr"], ".3f") | {"ebic": ".1f"}
POSITIONS = ("pos", "start", "end")
POSITION_FORMATS = dict.fromkeys(POSITIONS, ",.12g")
INTRODUCTION = (
    "A marker's R² depends on what else is in the model. What it loses as Q, P or K is added is the part "
    "that structure or kinship could explain as well. It can also gain, when they had masked it."
)


def section(analysis: Analysis) -> Section:
    explanation = analysis.explanation
    if explanation is None:
        return Section(TITLE, [])
    featured = featured_traits(analysis)
    panels = {trait: _panel(explanation, trait, drawn=trait in featured) for trait in panel_traits(analysis)}
    if not (any(panels.values()) or explanation.notes):
        return Section(
            TITLE, [Paragraph("No marker passed the genome-wide threshold, so there is no locus.")]
        )
    # Selectors move together, so a trait with nothing to show needs a panel that says so.
    panels = {
        trait: blocks or [Paragraph(f"There is no marker to show for {trait}.")]
        for trait, blocks in panels.items()
    }
    return Section(
        TITLE,
        [
            Remark(BIAS_CAUTION, warning=True),
            *_loci(explanation),
            Paragraph(INTRODUCTION),
            *map(Remark, explanation.notes),
            Selector("Trait", panels),
        ],
    )


def _labels(explanation: Explanation) -> dict[str, str]:
    return LABELS | {name: position_label(LABELS[name], explanation.study.genotypes) for name in POSITIONS}


def _loci(explanation: Explanation) -> list[Block]:
    loci, options = explanation.loci, explanation.options
    if loci is None or loci.empty:
        return []
    caption = (
        f"Loci, as in loci.tsv. The strongest hit leads a locus, and takes the hits {options.clump_reach} "
        f"whose LD r² with it is at least {options.clump_r2:g}."
    )
    frame, long = loci.drop(columns="members").dropna(axis=1, how="all"), len(loci) > 10
    labels = _labels(explanation) | {"trait": "Trait", "marker": "Lead marker"}
    return [Table(frame, caption, labels=labels, formats=POSITION_FORMATS, sortable=long, searchable=long)]


def _panel(explanation: Explanation, trait: str, *, drawn: bool) -> list[Block]:
    markers, joint = (
        table[table["trait"] == trait] for table in (explanation.marker_r2, explanation.joint_r2)
    )
    keys, blocks = ["source", "scan_model"], _forward(explanation, trait)
    sets = (table.groupby(keys, sort=False, dropna=False) for table in (markers, joint))
    for ((source, model), rows), (_, together) in zip(*sets, strict=True):
        blocks += _marker_tables(SOURCES[source].format(model_phrase(model)), rows, together)
    if drawn and len(markers):
        blocks.append(_figure(explanation, trait, list(markers["marker"].unique()[:MAX_PLOTS])))
    return blocks


def _forward(explanation: Explanation, trait: str) -> list[Block]:
    if (steps := explanation.forward) is None:
        return []
    frame = steps[steps["trait"] == trait]
    caption = (
        "Forward selection: each step adds the best marker of a new scan, which is selected if it lowers the "
        "extended BIC."
    )
    columns = ["model", "step", "marker", "chrom", "pos", "p_value", "r2_lr", "ebic", "selected"]
    shown = frame[columns].dropna(axis=1, how="all")
    table = Table(shown, caption, labels=_labels(explanation), formats=FORMATS | POSITION_FORMATS)
    return [table] if len(frame) else []


def _marker_tables(title: str, rows: pd.DataFrame, joint: pd.DataFrame) -> list[Block]:
    table = partial(Table, labels=LABELS, formats=FORMATS, max_rows=MAX_ROWS + 1)
    alone = by_model(rows, ["marker"], "r2_lr_gain")
    if len(alone) == 1:
        return [table(alone, f"{title}: the R²LR added to each model.")]
    together = by_model(joint.assign(marker=TOGETHER), ["marker"], "r2_lr_gain")
    caption = f"{title}: the R²LR added to each model, together and one at a time."
    conditional = table(
        by_model(rows, ["marker"], "conditional_r2_lr_gain"),
        "The R²LR that each marker adds to a model that holds the others.",
    )
    return [
        table(pd.concat([together, alone]), caption),
        Details("Each marker given the others", [conditional]),
    ]


def _figure(explanation: Explanation, trait: str, markers: list[str]) -> Block:
    columns = min(COLUMNS, len(markers))
    size = (2.4 * columns, 2.2 * math.ceil(len(markers) / columns))
    caption = (
        f"{labelled(trait, explanation.transform)} by genotype, with "
        f"each class's mean as a line. The values are not corrected for "
        "covariates, structure or kinship."
    )
    panels = [partial(plot_genotypes, explanation, trait, marker) for marker in markers]
    return Figure(f"genotypes.{trait}", caption, panels, size=size, columns=columns)
