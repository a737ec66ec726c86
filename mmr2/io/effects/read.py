"""Reads the effects of markers from a scan table or another program's summary statistics."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.io import ReadOptions, Source
from mmr2.io.effects import values
from mmr2.io.effects.fields import find_fields, place_of
from mmr2.io.effects.gene_action import with_gene_action
from mmr2.io.text.columns import Columns
from mmr2.io.text.files import TextFile
from mmr2.io.text.table import is_text_file, open_columns
from mmr2.io.types import MARKER_COLUMNS, TableSource
from mmr2.notes import warning

_HARMONISED = {"marker": ("hm_rsID",), "chrom": ("hm_chr", "hm_chrom"), "pos": ("hm_pos",)}
_OF_SEVERAL_MARKERS = ("is_haplotype", "is_diplotype", "is_interaction")
_RATIOS = re.compile(r'"?#weight_type=(OR|HR|odds ratio|hazard ratio)\W*', re.IGNORECASE)


@dataclass(frozen=True)
class MarkerWeights:
    """``table`` has MARKER_COLUMNS, beta and p_value, with NaN if not given, and may have DOSAGE_WEIGHTS."""

    table: pd.DataFrame
    source: Source
    harmonised: pd.DataFrame
    """The same rows' marker, chrom and pos on another genome build, as the PGS Catalog adds them."""
    single_marker: pd.Series
    """False for the weight of a haplotype or an interaction."""


def read_marker_weights(
    source: TableSource, options: ReadOptions, chosen: Mapping[str, str]
) -> MarkerWeights:
    """``chosen`` names the column of a field where it is not one of the known ones."""
    columns = open_columns(source, options, None, "marker weights")
    columns.names = [name or str(place) for place, name in enumerate(columns.names, 1)]
    places = find_fields(columns, chosen)
    if renamed := [
        f"{columns.names[j]!r} as {field}" for field, j in places.items() if columns.names[j] != field
    ]:
        columns.note(f"read {', '.join(renamed)}.")
    table = pd.DataFrame({field: values.text(columns, places.get(field)) for field in MARKER_COLUMNS})
    table = table.assign(
        other_allele=_other_alleles(table, columns, places),
        beta=_betas(columns, places),
        p_value=_p_values(columns, places),
    )
    if "beta" in places and not (table["beta"] <= 0).any() and _declares_ratios(source, options):
        remedy = (
            f"If they are not logarithms, give --marker-column odds_ratio={columns.names[places['beta']]}."
        )
        columns.note(warning("the weights are all positive, and its header calls them ratios.", remedy))
    table = with_gene_action(table.assign(row=table.index), columns)
    rows = table.pop("row").to_numpy()
    harmonised = {
        field: values.text(columns, None if field in chosen else place_of(columns, *known)).array[rows]
        for field, known in _HARMONISED.items()
    }
    several = np.any([values.flags(columns, place_of(columns, name)) for name in _OF_SEVERAL_MARKERS], axis=0)
    return MarkerWeights(table, columns.source(), pd.DataFrame(harmonised), pd.Series(~several[rows]))


def _other_alleles(table: pd.DataFrame, columns: Columns, places: Mapping[str, int]) -> pd.Series:
    other = table["other_allele"]
    if "other_allele" not in places and {"REF", "ALT"} <= set(columns.names):
        ref, alt = (values.text(columns, columns.names.index(name)) for name in ("REF", "ALT"))
        other = alt.where((table["effect_allele"].str.upper() == ref.str.upper()).fillna(False), ref)
    other = other.fillna(values.text(columns, place_of(columns, "hm_inferOtherAllele")))
    # A list of alleles does not say which of them the genotypes have.
    return other.mask(other.str.contains("[,/]", na=False))


def _betas(columns: Columns, places: Mapping[str, int]) -> Floats:
    if "odds_ratio" not in places:
        return values.numbers(columns, places.get("beta"))
    odds = values.numbers(columns, places["odds_ratio"], lowest=0)
    return np.asarray(np.log(np.where(odds > 0, odds, np.nan)))


def _p_values(columns: Columns, places: Mapping[str, int]) -> Floats:
    if "minus_log10_p" in places:
        return 10.0 ** -values.numbers(columns, places["minus_log10_p"], lowest=0)
    if "p_value" not in places and "log(P)" in columns.names:  # METAL's, to base 10
        return 10.0 ** values.numbers(columns, columns.names.index("log(P)"), highest=0)
    return values.numbers(columns, places.get("p_value"), 0, 1)


def _declares_ratios(source: TableSource, options: ReadOptions) -> bool:
    return is_text_file(source) and any(_RATIOS.fullmatch(line) for _, line in TextFile(source, options).head)
