"""Each locus's regional figure, credible sets and genes, from the stored tables alone."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mmr2.io.genotypes.positions import BASE_PAIRS, UNKNOWN_UNIT
from mmr2.plots.genotypes import draw_genotypes
from mmr2.plots.regions.decay import plot_ld_decay
from mmr2.plots.regions.region import draw_region, region_size
from mmr2.plots.regions.subjects import distance_label
from mmr2.regions.view import Region
from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import (
    Block,
    Definitions,
    Details,
    Figure,
    FigureRow,
    Paragraph,
    Table,
)
from mmr2.report.pages.cells import in_words, number
from mmr2.study.transform import labelled
from mmr2.wording import counted

MAX_ROWS, MAX_GENES, MAX_LINES = 100, 30, 200
_OF_A_LOCUS = ("lead_genotypes", "region_markers", "region_ld", "region_genes", "credible_sets", "genes")
_LABELS = {
    "model": "Model",
    "locus": "Locus",
    "marker": "Marker",
    "source": "Found by",
    "chrom": "Chr",
    "pos": "Position",
    "p_value": "p",
    "raising_allele": "Raises",
    "lowering_allele": "Lowers",
    "sets": "Credible sets",
    "genes": "Genes",
    "nearest": "Nearest gene",
    "nearest_distance": "Distance (bp)",
    "distance": "Distance (bp)",
    "gene": "Gene",
    "name": "Name",
    "description": "Description",
    "set": "Set",
    "size": "Markers",
    "pip": "PIP",
    "low": "From",
    "high": "To",
    "coverage": "Coverage",
    "purity": "Purity",
    "r2_lead": "r² with lead",
}
_FORMATS = (
    dict.fromkeys(("pos", "low", "high"), ",.12g")
    | dict.fromkeys(("nearest_distance", "genes"), ",.0f")
    | dict.fromkeys(("pip", "coverage", "purity", "r2_lead"), ".2f")
)
_table = partial(Table, labels=_LABELS, formats=_FORMATS)


def trait_blocks(results: Results, trait: str) -> list[Block]:
    """One row for each locus."""
    if (loci := results.table("regions", trait)) is None or loci.empty:
        return []
    if (sets := results.table("credible_sets", trait)) is not None:
        counts = sets.groupby(["model", "locus"])["set"].nunique().to_dict()
        loci = loci.assign(
            sets=[counts.get(key, 0) for key in zip(loci["model"], loci["locus"], strict=True)]
        )
    loci = loci.assign(
        nearest=[_gene_label(*pair) for pair in zip(loci["nearest_gene"], loci["nearest_name"], strict=True)],
        **{name: loci[name].map(_text) for name in ("raising_allele", "lowering_allele")},
    )
    columns = [name for name in ("model", "source") if loci[name].nunique() > 1]
    columns = ["locus", *columns, "marker", "chrom", "pos", "p_value", "raising_allele", "lowering_allele"]
    frame = loci.reindex(columns=[*columns, "sets", "genes", "nearest", "nearest_distance"])
    caption = (
        f"The loci of {trait}, as in regions.tsv, with the alleles of the lead marker that go with higher "
        "and lower values. Which is favourable depends on your aim."
    )
    return [_table(frame.dropna(axis=1, how="all"), caption, sortable=len(frame) > 10, max_rows=MAX_ROWS)]


def study_blocks(results: Results) -> list[Block]:
    """What holds for every trait, such as the decay of LD."""
    if (decay := results.table("ld_decay")) is None:
        return []
    first = decay.iloc[0]
    if decay["r2_fitted"].iloc[0] < first["r2_level"]:
        reach = "is below the dashed line even for the closest markers, so LD reaches less than"
    elif decay["r2_fitted"].iloc[-1] > first["r2_level"]:
        reach = "stays above the dashed line, so LD reaches beyond"
    else:
        reach = "falls to the dashed line at"
    caption = (
        f"LD in {decay['pairs'].sum():,} pairs of markers, by distance. Mean r² {reach} "
        f"{distance_label(first['reach'], first['unit'])}."
    )
    if (
        results.options.get("genes")
        and results.options.get("gene_kb") is None
        and first["unit"] in BASE_PAIRS
    ):
        caption += " That sets how far from a hit genes are listed."
    return [Figure("ld_decay", caption, partial(plot_ld_decay, decay))]


def locus_blocks(results: Results, trait: str) -> dict[str, list[Block]]:
    """The figures and tables of each locus, by its lead marker, best first.

    A marker that leads under several models has the blocks of each, one after another.
    """
    if (loci := results.table("regions", trait)) is None or loci.empty:
        return {}
    tables = {name: table for name in _OF_A_LOCUS if (table := results.table(name, trait)) is not None}
    places = {name: table.groupby(["model", "locus"]).indices for name, table in tables.items()}
    drawn, blocks = places.get("lead_genotypes", {}), dict[str, list[Block]]()
    # Multi-locus finds come last, in the order of their own evidence and not the scan's.
    evidence = loci["p_value"].where(loci["source"] == "scan")
    ordered = loci.loc[evidence.sort_values(kind="stable").index]
    for rank, locus in enumerate(ordered.to_dict("records")):
        if (key := (locus["model"], locus["locus"])) in drawn or rank < MAX_ROWS:
            own = {name: table.iloc[places[name].get(key, [])] for name, table in tables.items()}
            blocks.setdefault(locus["marker"], []).extend(_locus(locus, own, results.options))
    return blocks


def method_blocks(results: Results) -> list[Block]:
    """For the Methods section."""
    if (loci := results.table("regions")) is None or loci.empty:
        return []
    sentences = []
    if (decay := results.table("ld_decay")) is not None:
        first = decay.iloc[0]
        sentences.append(
            "LD was the squared correlation of dosages. Its reach, where a falling curve through the mean r² "
            f"of sampled pairs of common markers came within {first['r2_level'] - first['r2_unlinked']:.2g} "
            f"of that of unlinked markers, was {distance_label(first['reach'], first['unit'])}."
        )
    if loci["gene_kb"].notna().any():
        file = str(results.options["genes"]).replace("\\", "/").rpartition("/")[2]
        sentences.append(
            f"Candidate genes were those of {file} within {_window(loci['gene_kb'].max())} of a hit."
        )
    if results.options.get("fine_map"):
        sentences.append(
            "Loci were fine-mapped by SuSiE (Wang et al. 2020) with up to five effects, on the trait and "
            "markers freed of the fixed effects and decorrelated by the covariance of the scan's model. "
            "Neighbouring loci were fitted together. Credible sets have a coverage of 95% and a purity of at "
            "least 0.5."
        )
    return [Paragraph(" ".join(sentences))] if sentences else []


def _locus(
    locus: Mapping[str, Any], own: Mapping[str, pd.DataFrame], options: Mapping[str, Any]
) -> list[Block]:
    lines = own.get("lead_genotypes", pd.DataFrame())
    direction = _direction(locus, lines, options.get("coding", "additive"))
    blocks: list[Block] = [Paragraph(f"{_introduction(locus)} {direction}".strip())]
    if len(lines):
        blocks += [
            FigureRow([*_regional(locus, own, options.get("keep_p")), _by_genotype(locus, lines)]),
            *_carriers(locus, lines),
        ]
    if "credible_sets" in own and pd.notna(locus["pos"]):
        blocks.append(_sets(own["credible_sets"]))
    if options.get("genes") and pd.notna(locus["nearest_gene"]):
        blocks.append(_genes(locus, own["genes"]))
    return blocks


def _introduction(locus: Mapping[str, Any]) -> str:
    text = f"Locus {locus['locus']} {_under(locus)} is led by {locus['marker']}"
    if pd.notna(locus["pos"]) and pd.notna(locus["chrom"]):
        unit = "" if locus["unit"] == UNKNOWN_UNIT else f" {locus['unit']}"
        text += f", at {locus['pos']:,.12g}{unit} on chromosome {locus['chrom']}"
    p = f" (p = {number(locus['p_value'])})" if pd.notna(locus["p_value"]) else ""
    if locus["source"] == "scan":
        return f"{text}{p}."
    return f"{text}. A multi-locus method found it, and the scan did not{p}."


def _direction(locus: Mapping[str, Any], lines: pd.DataFrame, coding: str) -> str:
    if coding == "overdominant" and pd.notna(locus["beta"]):
        return f"The trait is {'higher' if locus['beta'] > 0 else 'lower'} in heterozygotes."
    if locus["source"] != "scan" and pd.isna(locus["beta"]):
        return "The scan's table has no test of it; selected.tsv gives its effect."
    if lines.empty and pd.isna(locus["raising_allele"]):
        return ""
    if len(lines) and lines["raising_copies"].isna().all():
        return "The scan does not show which allele raises the trait."
    raising, lowering = _alleles(locus)
    step = "for each copy" if coding in ("additive", "genotypic") else f"from one {coding} class to the next"
    text = (
        f"The trait is higher with {raising} and lower with {lowering}, by {number(abs(locus['beta']))} "
        f"{step}. So {raising} is favourable if you want high values, and {lowering} if you want low ones."
    )
    if coding.endswith("genotypic"):
        text += " That is only the trend across the classes: heterozygotes may be highest or lowest."
    if len(lines) and lines["raising_copies"].cov(lines["value"]) < 0:
        text += " That is after correction: the plain means go the other way."
    return text


def _alleles(locus: Mapping[str, Any]) -> tuple[str, str]:
    """The one that raises the trait, and the one that lowers it."""
    effect, other = (_text(locus[name]) for name in ("effect_allele", "other_allele"))
    pair = (
        f"allele {effect}" if effect else "the counted allele",
        f"allele {other}" if other else "the other allele",
    )
    return pair if locus["beta"] > 0 else (pair[1], pair[0])


def _regional(
    locus: Mapping[str, Any], own: Mapping[str, pd.DataFrame], keep_p: float | None
) -> list[Figure]:
    if (markers := own.get("region_markers")) is None or markers.empty:
        return []
    genes = own.get("region_genes", pd.DataFrame(columns=["gene", "name", "start", "end", "strand"]))
    region = Region(
        **{name: locus[name] for name in ("trait", "model", "transform", "chrom", "unit", "threshold")},
        start=locus["view_start"],
        end=locus["view_end"],
        markers=markers,
        ld=own.get("region_ld", pd.DataFrame()),
        genes=genes if pd.notna(locus["nearest_gene"]) else None,
    )
    caption = (
        f"The scan around {locus['marker']}, coloured by LD with it; the dashed line is the threshold. "
        + (f"Only p-values below {keep_p:g} were kept. " if keep_p else "")
        + "Outlines mark credible sets. " * bool(markers["set"].notna().any())
        + "The nearest gene is red, and grey ones have no room for a name. " * bool(len(genes))
        + "The triangle shows LD between markers, in the same colours." * bool(len(region.ld))
    )
    return [Figure(_name("region", locus), caption, partial(draw_region, region), size=region_size(region))]


def _by_genotype(locus: Mapping[str, Any], lines: pd.DataFrame) -> Figure:
    trait, transform = locus["trait"], locus["transform"]
    caption = (
        f"{labelled(trait, transform)} by genotype, with each class's mean as a line. The values are not "
        "corrected for covariates, structure or kinship."
    )
    draw = partial(draw_genotypes, lines, trait, locus["marker"], _text(locus["effect_allele"]), transform)
    return Figure(_name("lead", locus), caption, draw, size=(2.2, 2.6))


def _carriers(locus: Mapping[str, Any], lines: pd.DataFrame) -> list[Block]:
    if lines["raising_copies"].isna().all():
        return []
    raising, ordered = _alleles(locus)[0], lines.sort_values("value", ascending=False, kind="stable")
    classes = {}
    for copies, own in ordered.groupby(np.rint(ordered["raising_copies"]), dropna=False):
        held = (
            "No call" if pd.isna(copies) else f"{copies:g} {'copy' if copies == 1 else 'copies'} of {raising}"
        )
        title = f"{held}: {counted(len(own), 'line')}, mean {number(own['value'].mean())}"
        classes[title] = in_words(list(own["id"]), MAX_LINES)
    note = "Highest values first; lead_genotypes.tsv has them all."
    note += " Dosages are rounded." * bool((lines["dosage"] % 1 > 0).any())
    return [Details(f"Which lines carry {raising}", [Paragraph(note), Definitions(classes)])]


def _sets(markers: pd.DataFrame) -> Block:
    if markers.empty:
        return Paragraph(
            "This locus has no credible set of its own: a neighbour's set explains its signal, or the signal "
            "is too weak to place."
        )
    sets = markers.groupby("set")["pos"].agg(size="size", low="min", high="max")
    best = markers.sort_values("pip", ascending=False, kind="stable").drop_duplicates("set").set_index("set")
    frame = sets.join(best[["marker", "pip", "r2_lead", "coverage", "purity"]]).reset_index()
    caption = (
        "Credible sets, each with its most probable marker; credible_sets.tsv has the others. Coverage is "
        "the chance, under the model, that a set holds a causal marker. A causal variant that was not "
        "genotyped can lie outside it."
    )
    return _table(frame, caption)


def _genes(locus: Mapping[str, Any], genes: pd.DataFrame) -> Block:
    window = _window(locus["gene_kb"])
    if genes.empty:
        return Paragraph(
            f"No gene is within {window} of a hit. The nearest to the lead is "
            f"{_gene_label(locus['nearest_gene'], locus['nearest_name'])}, "
            f"{distance_label(locus['nearest_distance'], 'bp')} away."
        )
    described = genes["description"].astype("string").str.replace(r"\s*\[Source:.*", "", regex=True)
    frame = genes.assign(description=described)[["gene", "name", "marker", "distance", "description"]]
    caption = (
        f"Genes within {window} of a hit, as in genes.tsv, with the strongest such hit. Being near makes a "
        "gene a candidate, and no more."
    )
    return _table(frame.dropna(axis=1, how="all"), caption, max_rows=MAX_GENES)


def _window(kb: float) -> str:
    return distance_label(kb, "kb")


def _under(locus: Mapping[str, Any]) -> str:
    return "without correction" if locus["model"] == "none" else f"under {locus['model']}"


def _name(kind: str, locus: Mapping[str, Any]) -> str:
    return f"{kind}.{locus['trait']}.{locus['model']}.{locus['locus']}"


def _gene_label(gene: object, name: object) -> str | None:
    gene, name = _text(gene), _text(name)
    return gene if name in (None, gene) else f"{name} ({gene})"


def _text(value: object) -> str | None:
    """Alleles such as 1 and 2 may have been read as numbers."""
    return None if pd.isna(value) else f"{value:.15g}" if isinstance(value, float) else str(value)
