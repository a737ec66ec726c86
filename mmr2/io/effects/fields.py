"""Which column of a file of marker effects holds what."""

from collections.abc import Mapping

import numpy as np

from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.text.columns import Columns
from mmr2.wording import check_choice, listed, not_found

# For each field, the column names that are known to hold it, in order of preference.
_KNOWN = {
    "marker": ["marker", "rsid", "snp", "id", *sorted(names.MARKER), "hmrsid"],
    "chrom": ["chrname", *sorted(names.CHROMOSOME), "hmchr"],
    # GENPOS is in bases for REGENIE, but in Morgans for BOLT-LMM, which has BP too.
    "pos": ["chrposition", "basepairlocation", "bp", *sorted(names.POSITION), "hmpos", "genpos"],
    "effect_allele": ["effectallele", "a1", "ea", "testedallele", "countedallele"],
    "other_allele": ["otherallele", "a2", "omitted", "nea", "oa", "noneffectallele", "ax"],
    "beta": ["beta", "effectweight", "weight", "effect", "b", "logor"],
    "odds_ratio": ["or", "oddsratio", "hr", "hazardratio"],
    "p_value": ["pvalue", "p", "pval", "pwald", "plrt", "pscore", "pboltlmm", "pboltlmminf", "plinreg"],
    "minus_log10_p": ["log10p", "neglog10pvalue", "neglog10p"],
}
_WITHOUT_HEADER = ("marker", "effect_allele", "beta", "p_value")
# Programs disagree on which numbered allele has the effect: the columns that show the program, and its order.
_ALLELE_ORDERS = (
    ({"allele0"}, ("allele1", "allele0")),  # BOLT-LMM, GEMMA, REGENIE
    ({"afallele2"}, ("allele2", "allele1")),  # SAIGE
    ({"effect", "stderr"}, ("allele1", "allele2")),  # METAL, by standard errors
    ({"weight", "zscore"}, ("allele1", "allele2")),  # METAL, by sample sizes
)
DOSAGE_WEIGHTS = ("dosage_0_weight", "dosage_1_weight", "dosage_2_weight")


def place_of(columns: Columns, *known: str) -> int | None:
    """The column with the first of these names that is there, whatever its case and punctuation."""
    keys = [names.key(name) for name in columns.names]
    return next((keys.index(key) for key in map(names.key, known) if key in keys), None)


def find_fields(columns: Columns, chosen: Mapping[str, str]) -> dict[str, int]:
    """The column of each field that the file has. ``chosen`` names some of them."""
    known = _known_places(columns) if columns.has_header else {}
    if not columns.has_header and not chosen and len(columns.names) in (3, 4):
        known = {field: place for place, field in enumerate(_WITHOUT_HEADER[: len(columns.names)])}
    places = dict(known)
    for rivals in ({"beta", "odds_ratio"}, {"p_value", "minus_log10_p"}):
        places = {field: j for field, j in places.items() if field not in rivals or not rivals & set(chosen)}
    for field, name in chosen.items():
        check_choice("The field of --marker-column", field, _KNOWN)
        if name not in columns.names:
            raise not_found("column", name, columns.names, columns.origin.name)
        places[field] = columns.names.index(name)
    for one, other in (("effect_allele", "other_allele"), ("other_allele", "effect_allele")):
        if one in chosen and places.get(other) == places[one] and one in known:
            places[other] = known[one]  # the user has turned the pair round
    for usual, fallback in (("beta", "odds_ratio"), ("p_value", "minus_log10_p")):
        if usual in places:
            places.pop(fallback, None)
    if "marker" not in places and not {"chrom", "pos"} <= set(places):
        raise _lacks(columns, "marker")
    if not {"beta", "odds_ratio"} & set(places) and place_of(columns, DOSAGE_WEIGHTS[1]) is None:
        raise _lacks_effects(columns)
    return places


def _known_places(columns: Columns) -> dict[str, int]:
    known = dict(_KNOWN)
    if _weight_is_sample_size(columns):
        known["beta"] = [name for name in known["beta"] if name != "weight"]
    keys = {names.key(name) for name in columns.names}
    if place_of(columns, *known["effect_allele"]) is None:
        for signs, (effect, other) in _ALLELE_ORDERS:
            if signs | {effect, other} <= keys:
                known |= {"effect_allele": [effect], "other_allele": [other]}
                break
    found = {field: place_of(columns, *options) for field, options in known.items()}
    return {field: place for field, place in found.items() if place is not None}


def _weight_is_sample_size(columns: Columns) -> bool:
    weight = place_of(columns, "weight")
    if weight is None or place_of(columns, "zscore", "z", "direction") is None:
        return False
    return not np.any(columns.numbers(weight).values < 1)


def _lacks_effects(columns: Columns) -> InputError:
    if (z := place_of(columns, "zscore", "z")) is None:
        return _lacks(columns, "beta")
    why = "; its 'Weight' is a sample size" if _weight_is_sample_size(columns) else ""
    return InputError(
        f"{columns.origin.name} has z-scores but no effects{why}. Give effects (METAL writes them under "
        f"SCHEME STDERR), or weight by the z-scores with --marker-column beta={columns.names[z]}."
    )


def _lacks(columns: Columns, field: str) -> InputError:
    return InputError(
        f"{columns.origin.name} has no column known to hold {field!r} among {listed(columns.names, 12)}. "
        f"Name it with --marker-column {field}=COLUMN."
    )
