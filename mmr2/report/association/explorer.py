"""What a page keeps of a scan, for the Manhattan plot that can be explored."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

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
    table, loci = scan.table, _leads(trait, scan.model)
    p_values = table["p_value"].to_numpy(float, na_value=np.nan)
    rows, cut = _kept(p_values, layout.x, trait.points // len(trait.scans))
    if len(loci):
        rows = np.union1d(rows, np.flatnonzero(table["marker"].isin(loci["marker"]) & ~np.isnan(p_values)))
    rows = rows[np.argsort(p_values[rows], kind="stable")]
    shown, places = table.iloc[rows], _places(table, layout)
    chromosomes = _chromosomes(table, layout, places)
    cut = cut or trait.stored.scan_options.keep_p
    hits = int((p_values[rows] <= scan.hits["p_value"].max()).sum()) if scan.row["hits"] else 0
    unit = trait.stored.facts.get("map_unit", "bp")
    return {
        "title": f"{trait.label}, {scan.model}",
        "unit": unit,
        "chromosomes": chromosomes,
        "threshold": float(minus_log10(scan.thresholds.hit)),
        "rule": scan.thresholds.label,
        "floor": float(minus_log10(cut)) if cut else 0,
        "held": _held(len(rows), scan.tested, trait.stored.tested_noun, cut),
        "hits": hits,
        "name": _cells(shown["marker"]),
        "chromosome": layout.chromosome[rows].tolist(),
        "place": _joined(places[rows], 15),
        "p": _joined(p_values[rows], 3),
        "values": [
            [label, _cells(shown[name])] for name, label in values.items() if _has_values(shown, name)
        ],
        "loci": _loci(trait, loci, shown, hits),
        "genes": _genes(trait, loci, [each["name"] for each in chromosomes], BASE_PAIRS.get(unit, 1)),
    }


def _kept(p_values: Floats, x: Floats, count: int) -> tuple[Ints, float | None]:
    """The rows, and the p-value below which none is left out, if any is."""
    tested = np.flatnonzero(~np.isnan(p_values))
    if len(tested) <= count:
        return tested, None
    order = tested[np.argpartition(p_values[tested], count)]
    stretches = pd.Series(p_values[tested], tested).groupby((x[tested] * STRETCHES).astype(int))
    return np.union1d(order[:count], stretches.idxmin()), float(p_values[order[count]])


def _held(shown: int, tested: int, noun: str, cut: float | None) -> str:
    if not cut:
        return ""
    return (
        f"This page holds {shown:,} of the {tested:,} {noun}s, with all that have p < {number(cut)}; the "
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
    return str(
        pc.binary_join(
            pa.ListArray.from_arrays([0, len(values)], format_numbers(values, digits).fill_null("NaN")), " "
        )[0]
    )


def _cells(values: pd.Series) -> str | list[str]:
    if pd.api.types.is_numeric_dtype(values):
        return _joined(values.to_numpy(float, na_value=np.nan), 3)
    return list(values.to_numpy(object, na_value=""))


def _leads(trait: Trait, model: str) -> pd.DataFrame:
    """A row for each locus. One that only a multi-locus method found has its lead as its one member."""
    columns = ["model", "locus", "marker", "chrom", "members"]
    tables = [rows.reindex(columns=columns) for name in ("loci", "regions") if len(rows := trait.rows(name))]
    if not tables:
        return pd.DataFrame()
    loci = pd.concat(tables).drop_duplicates(["model", "locus"])
    return loci[loci["model"] == model]


def _loci(trait: Trait, loci: pd.DataFrame, shown: pd.DataFrame, hits: int) -> list[dict[str, Any]]:
    """Each with its members, as places among the markers ``shown``."""
    if loci.empty:
        return []
    wanted = (np.arange(len(shown)) < hits) | shown["marker"].isin(loci["marker"]).to_numpy()
    # Names may hold commas, and may recur on another chromosome.
    places, names = defaultdict(list), shown["marker"].to_numpy(object)
    for place, chrom in zip(np.flatnonzero(wanted).tolist(), shown["chrom"][wanted], strict=True):
        places[str(chrom), names[place].split(",")[0]].append(place)
    found = []
    for locus in loci.itertuples():
        members = locus.marker if pd.isna(locus.members) else locus.members
        near = {place for part in members.split(",") for place in places[str(locus.chrom), part]}
        own = sorted(place for place in near if f",{names[place]}," in f",{members},")
        found.append({"key": trait.locus_key(locus.marker), "hits": own})
    return found


def _genes(trait: Trait, loci: pd.DataFrame, chromosomes: list[str], base_pairs: int) -> list[dict[str, Any]]:
    """Nearest to a hit first."""
    if loci.empty or (genes := trait.rows("genes")).empty:
        return []
    genes = genes.drop(columns=["marker", "chrom"]).merge(loci, on=["model", "locus"])
    genes = genes.sort_values("distance", key=abs, kind="stable").drop_duplicates(["gene", "start"])
    texts = {name: genes[name].astype(object).fillna("") for name in ("name", "strand", "description")}
    return [
        {
            "id": gene.gene,
            "name": gene.name,
            "chromosome": chromosomes.index(gene.chrom),
            "start": gene.start / base_pairs,
            "end": gene.end / base_pairs,
            "strand": gene.strand,
            "about": gene.description.partition(" [Source:")[0][:_DESCRIPTION_LETTERS],
            "key": trait.locus_key(gene.marker),
        }
        for gene in genes.assign(**texts).head(MAX_GENES).itertuples()
        if gene.chrom in chromosomes
    ]
