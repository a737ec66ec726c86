"""Which of the main job's options go with --joint."""

from collections.abc import Mapping
from typing import Any

from mmr2.errors import InputError
from mmr2.wording import as_names, listed

MOST_TRAITS = 15


def check_arguments(traits: tuple[str, ...], arguments: Mapping[str, Any]) -> None:
    """Refuse by name what a joint model would otherwise ignore. ``arguments`` include the study's options."""
    given = arguments.get
    refused = {
        "--interaction": given("interaction"),
        "--bootstrap": given("bootstrap"),
        "--partition": given("partition") is not None,
        "--inflation-markers": given("inflation_markers"),
        "--model best": "best" in map(str.lower, as_names(given("model") or ())),
        "--pcs auto": given("pcs") == "auto",
        f"--coding {given('coding')}": given("coding") not in (None, "additive"),
        "--missing drop": given("missing") == "drop",
        "--family binomial": given("family") == "binomial",
        "--permutations": given("permutations"),
        f"--threshold {given('threshold')}": str(given("threshold")).lower() in ("effective", "permutation"),
        "--forward": given("forward"),
        "--multi-locus": len(arguments.get("multi_locus") or ()),
        "--genes": given("genes") is not None,
        "--fine-map": given("fine_map"),
        "--explain": len(arguments.get("explain", ())),
        "--explain-file": given("explain_file"),
    }
    if flags := [flag for flag, used in refused.items() if used]:
        raise InputError(
            f"--joint cannot go with {' or '.join(flags)}. Leave that out, or analyse the traits one by one."
        )
    if len(traits) < 2:
        raise InputError(
            f"--joint needs at least two traits, but there is only {traits[0]!r}. Repeat --trait, or name a "
            "column of environments with --by."
        )
    if len(traits) > MOST_TRAITS:
        raise InputError(
            f"--joint fits at most {MOST_TRAITS} traits, but there are {len(traits)}: {listed(traits)}. "
            "Choose among them with --trait."
        )
