"""What the hits explain: loci, each marker's R² under each correction, and forward selection."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from mmr2.loci.options import ExplainOptions
from mmr2.loci.result import BIAS_CAUTION, FORWARD, GIVEN, LEADS, by_model
from mmr2.models.model import MODELS, UNCORRECTED
from mmr2.plots.genotypes import plot_genotypes
from mmr2.report.association.scope import LOCI_DRAWN_ON_REQUEST, Trait, model_phrase
from mmr2.report.association.sections import regions
from mmr2.report.association.stored import Stored, unspaced
from mmr2.report.pages.blocks import (
    Block,
    Details,
    Figure,
    Paragraph,
    Remark,
    Table,
    without_figures,
)
from mmr2.report.pages.cells import number
from mmr2.wording import counted

MAX_LOCI = 50
"""Of one trait, with blocks of their own."""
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


_GENE_ACTION = {
    "marker": "Marker",
    "effect_allele": "Allele",
    "heterozygotes": "Heterozygotes",
    "additive": "Additive",
    "additive_se": "SE",
    "dominance": "Dominance",
    "dominance_se": "SE",
    "p_dominance": "Its p",
    "degree": "Degree",
}


@dataclass(frozen=True, eq=False)
class _Classes:
    """One trait's rows of the report's genotypes, by marker, as ``plot_genotypes`` takes them."""

    rows: pd.DataFrame
    transform: str

    def by_genotype(self, trait: str, marker: str) -> pd.DataFrame:
        row = self.rows.loc[marker]
        return pd.DataFrame({"dosage": unspaced(row["dosages"]), "value": unspaced(row["values"])})

    def effect_allele(self, trait: str, marker: str) -> str | None:
        return None if pd.isna(allele := self.rows.loc[marker, "effect_allele"]) else str(allele)


def guide(stored: Stored) -> dict[str, list[Block]]:
    explained = "marker_r2" in stored.results.tables
    return {"What the markers explain": [Paragraph(INTRODUCTION)]} if explained else {}


def summary(stored: Stored) -> list[Block]:
    loci = stored.results.table("loci")
    return [] if loci is None or loci.empty else [Details("The loci of all traits", [_loci(stored, loci)])]


def locus_blocks(trait: Trait) -> list[Block]:
    stored, loci = trait.stored, trait.rows("loci")
    around = regions.locus_blocks(stored.results, trait.name)
    further = [*regions.trait_blocks(stored.results, trait.name), *_gene_action(trait)]
    if loci.empty and not (around or further):
        none = Paragraph("No marker passed the genome-wide threshold, so there is no locus.")
        return [none] * ("loci" in stored.results.tables)
    blocks: list[Block] = [Remark(BIAS_CAUTION, warning=True)]
    extent: list[Block] = [_loci(stored, loci.drop(columns="trait"))] if len(loci) else []
    blocks += [*further, Details("The hits of each locus", extent)] if around and extent else extent + further
    titles = {} if loci.empty else {row.marker: _title(row) for row in loci.iloc[::-1].itertuples()}
    for place, (lead, own) in enumerate(list(around.items())[:MAX_LOCI]):
        shown = own if place < trait.loci_drawn else without_figures(own)
        if shown:
            title = titles.get(lead, f"The locus of {lead}")
            blocks.append(Details(title, shown, key=trait.locus_key(lead), open=place == 0))
    if trait.drawn and len(around) > trait.loci_drawn:
        text = f"Regional figures were drawn for the first {trait.loci_drawn} of {len(around):,} loci."
        if trait.loci_drawn < LOCI_DRAWN_ON_REQUEST:
            text += f" mmr2 report FOLDER --trait NAME draws up to {LOCI_DRAWN_ON_REQUEST}."
        blocks.append(Remark(text))
    return blocks


def blocks(trait: Trait) -> list[Block]:
    markers, joint, found = trait.rows("marker_r2"), trait.rows("joint_r2"), _forward(trait)
    if markers.empty:
        return found
    if (coding := trait.stored.scan_options.coding) != "additive":
        text = f"These R² are for each marker's dosage, so they differ from the scan's, which is {coding}."
        found.append(Remark(text))
    sets = (table.groupby(["source", "scan_model"], sort=False, dropna=False) for table in (markers, joint))
    for ((source, model), rows), (_, together) in zip(*sets, strict=True):
        found += _marker_tables(SOURCES[source].format(model_phrase(model)), rows, together)
    return [Remark(BIAS_CAUTION, warning=True)] * trait.rows("loci").empty + found + _figure(trait)


def _labels(stored: Stored) -> dict[str, str]:
    return LABELS | {name: stored.position_label(LABELS[name]) for name in POSITIONS}


def _title(locus: Any) -> str:
    place = "" if pd.isna(locus.chrom) else f" on chromosome {locus.chrom}"
    evidence = f"{counted(locus.hits, 'hit')}, p = {number(locus.p_value)}"
    return f"Locus {locus.locus}: {locus.marker}{place}, {evidence}"


def _loci(stored: Stored, loci: pd.DataFrame) -> Table:
    options = ExplainOptions.among(stored.options)
    caption = (
        f"Loci, as in loci.tsv. The strongest hit leads a locus, and takes the hits {options.clump_reach} "
        f"whose LD r² with it is at least {options.clump_r2:g}."
    )
    frame, long = loci.drop(columns="members").dropna(axis=1, how="all"), len(loci) > 10
    labels = _labels(stored) | {"trait": "Trait", "marker": "Lead marker"}
    return Table(frame, caption, labels=labels, formats=POSITION_FORMATS, sortable=long, searchable=long)


def _gene_action(trait: Trait) -> list[Block]:
    if (rows := trait.rows("gene_action")).empty:
        return []
    caption = (
        "Gene action at the lead markers, as in gene_action.tsv. Additive is for each copy of the allele. "
        "Dominance is how far the heterozygote (in a polyploid, the balanced one) lies above the midpoint of "
        "the homozygotes. Its degree is 0 when additive, and 1 or −1 when complete."
    )
    if trait.stored.scan_options.coding != "additive":
        caption += (
            " A scan that is not additive favours leads with dominance, so these p-values are too small."
        )
    labels = ({"model": "Model"} if len(trait.scans) > 1 else {}) | _GENE_ACTION
    return [Table(rows[[name for name in labels if name in rows]], caption, labels=labels)]


def _forward(trait: Trait) -> list[Block]:
    if (frame := trait.rows("forward")).empty:
        return []
    caption = (
        "Forward selection: each step adds the best marker of a new scan, which is selected if it lowers the "
        "extended BIC."
    )
    columns = ["model", "step", "marker", "chrom", "pos", "p_value", "r2_lr", "ebic", "selected"]
    shown = frame[columns].dropna(axis=1, how="all")
    return [Table(shown, caption, labels=_labels(trait.stored), formats=FORMATS | POSITION_FORMATS)]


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


def _figure(trait: Trait) -> list[Block]:
    if (rows := trait.stored.data("genotypes", trait.name)) is None or rows.empty:
        return []
    classes = _Classes(rows.set_index("marker"), trait.stored.options["transform"])
    columns = min(COLUMNS, len(rows))
    size = (2.4 * columns, 2.2 * math.ceil(len(rows) / columns))
    caption = (
        f"{trait.label} by genotype, with each class's mean as a line. The values are not corrected for "
        "covariates, structure or kinship."
    )
    panels = [partial(plot_genotypes, classes, trait.name, marker) for marker in rows["marker"]]
    return [Figure(f"genotypes.{trait.name}", caption, panels, size=size, columns=columns)]
