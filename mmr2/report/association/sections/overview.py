"""All the traits at a glance, with the loci that they share."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import pandas as pd

from mmr2.plots.models import overview_points, plot_overview
from mmr2.report.association import scope
from mmr2.report.association.sections import findings, hits, overlap, scans, traits, tuning
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import (
    Block,
    Bullets,
    Details,
    Figure,
    Heading,
    Hover,
    Paragraph,
    Remark,
    Section,
    Table,
)
from mmr2.report.pages.cells import in_words
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED
from mmr2.wording import counted

FIGURE_FROM = 5
"""Traits; fewer are better told in words."""
MAX_ROWS, MAX_HOVERS, MAX_WARNINGS = 10_000, 500, 200
LABELS = {
    "trait": "Trait",
    "warnings": "⚠",
    "n": "n",
    "h2_reml": "h² REML",
    "total": "R²LR",
    "shared": "Shared",
    "use": "Use",
    "model": "Scan",
    "inflation": "λGC",
    "hits": "Hits",
    "loci": "Loci",
    "finds": "Multi-locus",
    "top_marker": "Strongest marker",
    "top_p_value": "Its p",
}
_SHARED = {"traits": "Traits", "names": "Which", "marker": "Strongest marker", "p_value": "Its p"} | {
    "chrom": "Chr",
    "gene": "Nearest gene",
}


def section(stored: Stored, links: Mapping[str, str]) -> Section:
    """``links`` lead to each trait that has a section or a page."""
    several = len(stored.traits) > 1
    blocks: list[Block] = [*cautions(stored), *_trait_warnings(stored), *_older_folder(stored)]
    blocks += [Bullets(findings.across_traits(stored))] if several else []
    blocks += [_table(stored, links), *_reach(stored), *_figure(stored), *_shared_loci(stored)]
    details = [*traits.summary(stored), *overlap.summary(stored), *tuning.summary(stored)]
    details += [*scans.summary(stored), *hits.summary(stored)] if several else []
    return Section("Overview", [*blocks, *[Heading("Side by side")] * several, *details])


def cautions(stored: Stored) -> list[Block]:
    """What holds for every trait, and so opens every page."""
    blocks: list[Block] = [
        Remark(note, warning=True) for note in stored.notes if note.is_warning and not note.traits
    ]
    if stored.simulated:
        blocks.append(
            Remark("These data are simulated. They show how mmr2 works, and describe no real organism.")
        )
    if (transform := stored.options.get("transform", UNTRANSFORMED)) != UNTRANSFORMED:
        text = f"Every table and figure is for transformed traits ({transform}): {DESCRIPTIONS[transform]}."
        blocks.append(Remark(text))
    return blocks


def _trait_warnings(stored: Stored) -> list[Block]:
    blocks: list[Block] = []
    if stored.failed:
        text = f"Not analysed: {in_words(list(stored.failed))}. “Who was analysed” says why."
        blocks.append(Remark(text, warning=True))
    texts: list[str] = [note for note in stored.notes if note.is_warning and note.traits]
    inflated = stored.scan_summary[stored.scan_summary["inflation"] > findings.INFLATED]
    if len(inflated):
        names = [f"{row.trait} {scope.model_phrase(row.model)}" for row in inflated.itertuples()]
        texts.insert(0, f"Genomic inflation is above {findings.INFLATED} for {in_words(names, 20)}.")
    if texts and len(stored.traits) > 1:
        warned = [trait for trait in stored.traits if findings.warnings(stored, trait)]
        text = f"There are warnings on {counted(len(warned), 'trait')}: {in_words(warned, 5)}."
        rest = ["run.json has the rest."] * (len(texts) > MAX_WARNINGS)
        listing = Details("The warnings on particular traits", [Bullets(texts[:MAX_WARNINGS] + rest)])
        blocks += [Remark(text, warning=True), listing]
    return blocks


def _older_folder(stored: Stored) -> list[Block]:
    if "study" in stored.run:
        return []
    text = (
        f"This folder is from an earlier mmr2 ({stored.run['mmr2_version']}), which kept no data for the "
        "pictures of distributions, components, kinship and genotypes; any page and figures that it drew "
        "are kept. Its warnings are among the notes under “Who was analysed”."
    )
    return [Remark(text)]


def _table(stored: Stored, links: Mapping[str, str]) -> Table:
    frame, caption = pd.DataFrame({"trait": stored.traits}), "Each name leads to its trait."
    if stored.compared:
        frame, meaning = _compared(stored, frame)
        caption += meaning
    if stored.scans:
        summary = stored.scan_summary
        frame = frame.merge(
            summary[[n for n in LABELS if n in summary and (n == "trait" or n not in frame)]], "left"
        )
    if (loci := stored.results.table("loci")) is not None:
        counts = loci.groupby(["trait", "model"]).size().to_dict()
        frame["loci"] = [counts.get(key, 0) for key in zip(frame["trait"], frame["model"], strict=True)]
    if (selected := stored.results.table("selected")) is not None:
        finds = selected.groupby("trait")["lead"].nunique().to_dict()
        frame["finds"] = [finds.get(trait, 0) for trait in frame["trait"]]
        caption += " Multi-locus counts the loci that any such method found."
    frame["warnings"] = [len(findings.warnings(stored, trait)) for trait in frame["trait"]]
    if len(stored.traits) > scope.MAX_PAGES:
        caption = caption.removeprefix("Each name leads to its trait.")
        frame = frame.sort_values("top_p_value", kind="stable") if stored.scans else frame
    frame = frame.assign(trait=frame["trait"].map(stored.label)).reindex(columns=list(LABELS))
    if len(stored.scan_models) == 1:
        frame = frame.drop(columns="model")
        caption += f" The scans are {scope.model_phrase(stored.scan_models[0])}."
    if stored.interaction is not None:
        caption += f" Hits are interactions with {stored.interaction}."
    if frame["warnings"].any():
        caption += " ⚠ counts the trait's warnings."
    else:
        frame = frame.drop(columns="warnings")
    many = len(frame) > scope.FEW_TRAITS
    return Table(
        frame.dropna(axis=1, how="all"),
        caption,
        labels=LABELS,
        formats=dict.fromkeys(["h2_reml", "inflation"], ".2f")
        | dict.fromkeys(["total", "shared"], ".3f")
        | dict.fromkeys(["n", "hits"], ",.0f"),
        sortable=many,
        searchable=many,
        max_rows=MAX_ROWS,
        links={"trait": {stored.label(trait): link for trait, link in links.items()}},
    )


def _compared(stored: Stored, frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """With the comparison's columns, and sentences on what they mean."""
    models = stored.models
    # The first that is not missing, which is K's.
    columns, text = models.groupby("trait")[["n", "h2_reml"]].first(), ""
    if len(estimated := models.dropna(subset="h2_reml")):
        text = f" h² is under {estimated['model'].iloc[0]}."
    if stored.overlap.empty:
        name = models["model"].iloc[-1]
        columns["total"] = models[models["model"] == name].set_index("trait")["r2_lr"]
        text += f" R²LR is that of {name}."
    else:
        points = overview_points(stored)
        columns = columns.join(points.set_index("trait")[["total", "shared"]])
        text += f" R²LR is that of {points['structure'].iloc[0]} and K together, and Shared is their overlap."
    if stored.choice is not None:
        columns["use"] = pd.Series(stored.choice.recommended)
        text += " Use is the model recommended."
    text += (
        " Percentages throughout are the likelihood-ratio R² (R²LR) against the null model: "
        f"{in_words(models['null_model'].unique())}."
    )
    return frame.join(columns, on="trait"), text


def _reach(stored: Stored) -> list[Block]:
    command, count = "mmr2 report FOLDER --trait NAME", len(stored.traits)
    if count > scope.MAX_PAGES:
        return [Remark(f"With {count:,} traits, a trait's page and figures are drawn on request: {command}")]
    if count <= scope.FEW_TRAITS:
        return []
    text = (
        "Each trait has a page in traits/, so send that folder with this file. Figure files were drawn for "
        f"{in_words(scope.featured(stored))}; for those of any other: {command}"
    )
    return [Remark(text)]


def _figure(stored: Stored) -> list[Block]:
    if stored.overlap["trait"].nunique() < FIGURE_FROM:
        return []
    hovers = [
        Hover(
            row.x, row.y, f"{row.trait}\n{row.structure} {row.x:z.3f}, K {row.y:z.3f}, both {row.total:z.3f}"
        )
        for row in overview_points(stored).nlargest(MAX_HOVERS, "total").itertuples()
    ]
    caption = "Structure against kinship, one point for each trait. Above the line, kinship explains more."
    return [Figure("overview", caption, partial(plot_overview, stored), size=(4.8, 4.2), hovers=hovers)]


def _shared_loci(stored: Stored) -> list[Block]:
    if len(stored.traits) < 2 or not stored.scans:
        return []
    heading = Heading("Loci that traits share")
    if (loci := stored.results.table("loci")) is None:
        if len(stored.traits) > scope.MAX_PAGES:
            return [heading, Paragraph("This run did not group its hits into loci.")]
        # Each hit stands for a locus.
        leading = pd.concat([scan.leading for scans in stored.scans.values() for scan in scans])
        loci = leading[leading["hit"]].assign(members=lambda rows: rows["marker"])
    if (shared := shared_loci(loci)).empty:
        return [heading, Paragraph("No marker is a hit for two traits.")] if len(loci) else []
    shared["gene"] = shared["marker"].map(findings.nearest_genes(stored.results.table("regions")))
    caption = (
        "The strongest locus not yet listed takes those that have a hit in common with it. One gene may act "
        "on all these traits, or linked genes on each; and correlated traits also share their false hits."
    )
    long = len(shared) > scope.FEW_TRAITS
    table = Table(
        shared.dropna(axis=1, how="all"),
        caption,
        labels=_SHARED | {"pos": stored.position_label("Position")},
        formats=hits.POSITION_FORMATS,
        sortable=long,
        searchable=long,
    )
    return [heading, table]


def shared_loci(loci: pd.DataFrame) -> pd.DataFrame:
    """From loci.tsv: a row for each group of loci that holds several traits, the widest shared first."""
    rows = list(loci.sort_values("p_value", kind="stable").itertuples())
    members = [[(str(row.chrom), name) for name in row.members.split(",")] for row in rows]
    holders = defaultdict(list)
    for place, own in enumerate(members):
        for marker in own:
            holders[marker].append(place)
    taken: set[int] = set()
    groups = []
    for place, lead in enumerate(rows):
        if place not in taken:
            group = sorted({other for marker in members[place] for other in holders[marker]} - taken)
            taken.update(group)
            if len(names := list(dict.fromkeys(rows[other].trait for other in group))) > 1:
                groups.append(
                    (lead.marker, lead.chrom, lead.pos, lead.p_value, len(names), in_words(names, 30))
                )
    frame = pd.DataFrame(groups, columns=["marker", "chrom", "pos", "p_value", "traits", "names"])
    return frame.sort_values("traits", ascending=False, kind="stable")
