"""Reads the effects of markers from a scan table or another program's summary statistics."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.errors import InputError
from mmr2.io import ReadOptions, Source, names
from mmr2.io.text.cells import blank_missing, not_a_number
from mmr2.io.text.columns import Columns
from mmr2.io.text.table import open_columns
from mmr2.io.types import TableSource
from mmr2.wording import check_choice, listed, not_found

# For each field, the column names that are known to hold it, in order of preference.
_KNOWN = {
    "marker": ["marker", "rsid", "snp", "id", *sorted(names.MARKER)],
    "chrom": ["chrname", *sorted(names.CHROMOSOME)],
    "pos": ["chrposition", "basepairlocation", "genpos", *sorted(names.POSITION)],
    "effect_allele": ["effectallele", "a1", "ea", "testedallele", "countedallele"],
    "other_allele": ["otherallele", "a2", "omitted", "nea", "oa", "noneffectallele"],
    "beta": ["beta", "effectweight", "weight", "effect", "b", "logor"],
    "odds_ratio": ["or", "oddsratio"],
    "p_value": ["pvalue", "p", "pval", "pwald", "plrt", "pscore", "pboltlmm", "pboltlmminf"],
    "minus_log10_p": ["log10p", "neglog10pvalue", "neglog10p"],
}
_WITHOUT_HEADER = ("marker", "effect_allele", "beta", "p_value")


@dataclass(frozen=True)
class MarkerWeights:
    """``table`` has marker, chrom, pos, effect_allele, other_allele, beta and p_value; NaN if not given."""

    table: pd.DataFrame
    source: Source


def read_marker_weights(
    source: TableSource, options: ReadOptions, chosen: Mapping[str, str]
) -> MarkerWeights:
    """``chosen`` names the column of a field where it is not one of the known ones."""
    columns = open_columns(source, options, None, "marker weights")
    columns.names = [name or str(place) for place, name in enumerate(columns.names, 1)]
    places = _places(columns, chosen)
    if renamed := [
        f"{columns.names[j]!r} as {field}" for field, j in places.items() if columns.names[j] != field
    ]:
        columns.note(f"read {', '.join(renamed)}.")
    absent = pd.Series(index=pd.RangeIndex(len(columns)), dtype="string")
    table = pd.DataFrame(
        {
            field: _text(columns, places[field]) if field in places else absent
            for field in ("marker", "chrom", "pos", "effect_allele", "other_allele")
        }
    )
    if "other_allele" not in places and {"REF", "ALT"} <= set(columns.names):
        ref, alt = (_text(columns, columns.names.index(name)) for name in ("REF", "ALT"))
        table["other_allele"] = alt.where((table["effect_allele"] == ref).fillna(False), ref)
    table = table.assign(beta=_betas(columns, places), p_value=_p_values(columns, places))
    if (
        "TEST" in columns.names
        and (additive := _text(columns, columns.names.index("TEST")).isin(["ADD"])).any()
    ):
        table = table[additive].reset_index(drop=True)  # PLINK also writes a row for each covariate
    return MarkerWeights(table, columns.source())


def _places(columns: Columns, chosen: Mapping[str, str]) -> dict[str, int]:
    places = _known_places(columns) if columns.has_header else {}
    if not columns.has_header and not chosen and len(columns.names) in (3, 4):
        places = {field: place for place, field in enumerate(_WITHOUT_HEADER[: len(columns.names)])}
    for rivals in ({"beta", "odds_ratio"}, {"p_value", "minus_log10_p"}):
        places = {field: j for field, j in places.items() if field not in rivals or not rivals & set(chosen)}
    for field, name in chosen.items():
        check_choice("The field of --marker-column", field, _KNOWN)
        if name not in columns.names:
            raise not_found("column", name, columns.names, columns.origin.name)
        places[field] = columns.names.index(name)
    for usual, fallback in (("beta", "odds_ratio"), ("p_value", "minus_log10_p")):
        if usual in places:
            places.pop(fallback, None)
    _require(columns, "marker", "marker" in places or {"chrom", "pos"} <= set(places))
    _require(columns, "beta", "beta" in places or "odds_ratio" in places)
    return places


def _known_places(columns: Columns) -> dict[str, int]:
    keys = [names.key(name) for name in columns.names]
    found = {field: [keys.index(key) for key in known if key in keys] for field, known in _KNOWN.items()}
    places = {field: options[0] for field, options in found.items() if options}
    # Beside allele0, allele1 is the effect allele. Beside allele2, programs disagree, so it is not guessed.
    if "effect_allele" not in places and {"allele0", "allele1"} <= set(keys):
        places |= {"effect_allele": keys.index("allele1"), "other_allele": keys.index("allele0")}
    return places


def _require(columns: Columns, field: str, found: bool) -> None:
    if not found:
        raise InputError(
            f"{columns.origin.name} has no column known to hold {field!r} among {listed(columns.names, 12)}. "
            f"Name it with --marker-column {field}=COLUMN."
        )


def _text(columns: Columns, place: int) -> pd.Series:
    return blank_missing(columns.text(place), columns.options).to_pandas().astype("string")


def _numbers(columns: Columns, place: int, lowest: float = -np.inf, highest: float = np.inf) -> Floats:
    values, bad = columns.numbers(place)
    if (wrong := bad | (values < lowest) | (values > highest)).any():
        row = int(wrong.argmax())
        cell = columns.text(place)[row].as_py()
        problem = not_a_number(cell) if bad[row] else f"{cell} is out of range. Check --marker-column."
        raise InputError(f"{columns.where(row)}, column {columns.names[place]!r}: {problem}")
    return values


def _betas(columns: Columns, places: Mapping[str, int]) -> Floats:
    if "beta" in places:
        return _numbers(columns, places["beta"])
    odds = _numbers(columns, places["odds_ratio"], lowest=0)
    return np.asarray(np.log(np.where(odds > 0, odds, np.nan)))


def _p_values(columns: Columns, places: Mapping[str, int]) -> Floats:
    if "p_value" in places:
        return _numbers(columns, places["p_value"], 0, 1)
    if "minus_log10_p" in places:
        return 10.0 ** -_numbers(columns, places["minus_log10_p"], lowest=0)
    return np.full(len(columns), np.nan)
