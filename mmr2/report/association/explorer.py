"""What a page keeps of a scan, for the Manhattan plot that can be explored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.io.genotypes.positions import BASE_PAIRS
from mmr2.plots.genome import UNPLACED, GenomeLayout, minus_log10
from mmr2.report.association.scope import Trait
from mmr2.report.association.stored import StoredScan
from mmr2.report.files.number_text import format_numbers
from mmr2.report.pages.cells import number

STRETCHES = 300
"""However high a peak is elsewhere, each of this many stretches of the genome keeps its best marker."""
MAX_GENES = 1500
_DESCRIPTION_LETTERS = 80


def explorer_data(
    trait: Trait, scan: StoredScan, layout: GenomeLayout, values: Mapping[str, str]
) -> dict[str, Any]:
    """``values`` are the columns shown for a marker, with their labels."""
    table, loci = scan.table, trait.rows("loci")
    loci = loci[loci["model"] == scan.model] if len(loci) else loci
    p_values = table["p_value"].to_numpy(float, na_value=np.nan)
    rows, cut = _kept(p_values, layout.x, trait.points // len(trait.scans))
    if len(loci):
        rows = np.union1d(rows, np.flatnonzero(table["marker"].isin(loci["marker"]) & ~np.isnan(p_values)))
    rows = rows[np.argsort(p_values[rows], kind="stable")]
    shown, places = table.iloc[rows], _places(table, layout)
    chromosomes = _chromosomes(table, layout, places)
    cut = cut or trait.stored.scan_options.keep_p
    hits = int(np.searchsorted(p_values[rows], scan.hits["p_value"].max(), "right")) if len(scan.hits) else 0
    unit = trait.stored.facts.get("map_unit", "bp")
    return {
        "title": f"{trait.label}, {scan.model}",
        "unit": unit,
        "chromosomes": chromosomes,
        "threshold": float(minus_log10(scan.thresholds.hit)),
        "rule": scan.thresholds.label,
        "floor": float(minus_log10(cut)) if cut else 0,
        "held": _held(len(rows), scan.tested, cut),
        "hits": hits,
        "name": shown["marker"].tolist(),
        "chromosome": layout.chromosome[rows].tolist(),
        "place": _joined(places[rows], 15),
        "p": _joined(p_values[rows], 3),
        "values": [
            [label, _cells(shown[name])] for name, label in values.items() if _has_values(shown, name)
        ],
        "loci": _loci(trait, loci, shown.head(hits)),
        "genes": _genes(trait, [each["name"] for each in chromosomes], BASE_PAIRS.get(unit, 1)),
    }


def _kept(p_values: Floats, x: Floats, count: int) -> tuple[Ints, float | None]:
    """The rows, and the p-value below which none is left out, if any is."""
    tested = np.flatnonzero(~np.isnan(p_values))
    if len(tested) <= count:
        return tested, None
    order = tested[np.argpartition(p_values[tested], count)]
    stretches = pd.Series(p_values[tested], tested).groupby((x[tested] * STRETCHES).astype(int))
    return np.union1d(order[:count], stretches.idxmin()), float(p_values[order[count]])


def _held(shown: int, tested: int, cut: float | None) -> str:
    if not cut:
        return ""
    return (
        f"This page holds {shown:,} of the {tested:,} markers, with all that have p < {number(cut)}; the "
        "others lie in the shaded band."
    )


def _places(table: pd.DataFrame, layout: GenomeLayout) -> Floats:
    """Positions; where a chromosome has none, the markers' order."""
    places = table["pos"].to_numpy(float, na_value=np.nan, copy=True)
    unplaced = np.isnan(places) | table["chrom"].isna().to_numpy()
    places[unplaced] = pd.Series(unplaced[unplaced]).groupby(layout.chromosome[unplaced]).cumcount() + 1
    return np.asarray(places)


def _chromosomes(table: pd.DataFrame, layout: GenomeLayout, places: Floats) -> list[dict[str, Any]]:
    placed = (table["pos"].notna() & table["chrom"].notna()).to_numpy()
    frame = pd.DataFrame({"x": layout.x, "place": places, "placed": placed}).groupby(layout.chromosome)
    low, high, names = frame.min(), frame.max(), layout.names or [UNPLACED]
    return [
        {
            "name": name,
            "placed": bool(high["placed"][index]),
            "start": float(low["place"][index]),
            "end": float(high["place"][index]),
            "left": round(float(low["x"][index]), 7),
            "right": round(float(high["x"][index]), 7),
        }
        for index, name in enumerate(names)
    ]


def _has_values(table: pd.DataFrame, name: str) -> bool:
    return name in table and bool(table[name].notna().any())


def _joined(values: Floats, digits: int) -> str:
    return " ".join(format_numbers(values, digits).fill_null("NaN").to_pylist())


def _cells(values: pd.Series) -> str | list[str]:
    if pd.api.types.is_numeric_dtype(values):
        return _joined(values.to_numpy(float, na_value=np.nan), 3)
    return list(values.astype(object).fillna(""))


def _loci(trait: Trait, loci: pd.DataFrame, hits: pd.DataFrame) -> list[dict[str, Any]]:
    """Each with its hits, as places among the markers held."""
    names, found = hits["marker"].to_numpy(object), []
    for locus in loci.itertuples():
        # Names may hold commas, and may recur on another chromosome.
        members = f",{locus.members},"
        near = np.flatnonzero(hits["chrom"].isna() if pd.isna(locus.chrom) else hits["chrom"] == locus.chrom)
        own = [int(place) for place in near if f",{names[place]}," in members]
        found.append({"key": trait.locus_key(locus.marker), "lead": locus.marker, "hits": own})
    return found


def _genes(trait: Trait, chromosomes: list[str], base_pairs: int) -> list[dict[str, Any]]:
    if (genes := trait.rows("genes")).empty:
        return []
    genes = genes.dropna(subset=["start", "end"]).sort_values("distance", key=abs, kind="stable")
    genes = genes.drop_duplicates(["gene", "chrom", "start"]).head(MAX_GENES)
    texts = genes[["gene", "name", "strand", "description"]].astype(object).fillna("")
    return [
        {
            "id": text.gene,
            "name": text.name,
            "chromosome": chromosomes.index(gene.chrom),
            "start": gene.start / base_pairs,
            "end": gene.end / base_pairs,
            "strand": text.strand,
            "about": text.description[:_DESCRIPTION_LETTERS],
            "key": trait.locus_key(gene.marker),
        }
        for gene, text in zip(genes.itertuples(), texts.itertuples(), strict=True)
        if gene.chrom in chromosomes
    ]
