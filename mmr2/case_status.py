"""Decides which value of a two-valued outcome is the case."""

from dataclasses import dataclass

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.text.columns import as_text
from mmr2.wording import listed

_CASE_WORDS = {"case", "cases", "affected", "yes", "y", "true", "t", "sick", "ill", "diseased", "disease"} | {
    "positive", "pos", "infected", "patient", "susceptible", "present",
}  # fmt: skip
_CONTROL_WORDS = {"control", "controls", "ctrl", "unaffected", "no", "n", "false", "f", "healthy", "well"} | {
    "negative", "neg", "uninfected", "normal", "resistant", "absent",
}  # fmt: skip


@dataclass(frozen=True)
class CaseStatus:
    """``values`` is 1 for a case, 0 for a control and NaN otherwise; the labels are as in the data."""

    values: pd.Series
    case: str
    control: str

    def __str__(self) -> str:
        return f"In {self.values.name!r}, {self.case!r} is the case and {self.control!r} the control."


def case_status(
    column: pd.Series, *, case: object = None, control: object = None, required: bool = False
) -> CaseStatus | None:
    """Code an outcome as cases and controls; None if it is quantitative and that is not ``required``.

    Of two numbers the larger is the case. Words such as "affected" and "healthy" are known, in any
    capitals. With both ``case`` and ``control`` named, other values count as missing.
    """
    numeric = pd.api.types.is_numeric_dtype(column)
    keys = column if numeric else column.str.casefold()
    if numeric and keys.nunique() > 2 and not required and case is None and control is None:
        return None
    firsts = keys.notna() & ~keys.duplicated()
    labels = dict(sorted(zip(keys[firsts], map(as_text, column[firsts]), strict=True)))
    name = str(column.name)
    named = [_key(name, labels, *pair) for pair in (("--case", case), ("--control", control))]
    if None in named:
        _check_two_values(name, labels)
        named = _complete(name, labels, *named)
    case_key, control_key = named
    if case_key == control_key:
        raise InputError(f"--case and --control are both {labels[case_key]!r}. Name two different values.")
    values = (keys == case_key).astype(float).where(keys.isin(named))
    return CaseStatus(values, labels[case_key], labels[control_key])


def _key(name: str, labels: dict[object, str], option: str, wanted: object) -> object:
    if wanted is None:
        return None
    text = as_text(wanted).casefold()
    # The readers turn a column of true and false into 1 and 0.
    for spelling in (text, text.removesuffix(".0"), {"true": "1", "false": "0"}.get(text)):
        for key, label in labels.items():
            if label.casefold() == spelling:
                return key
    raise InputError(f"{option} is {as_text(wanted)!r}, but {name!r} holds {listed(labels.values())}.")


def _check_two_values(name: str, labels: dict[object, str]) -> None:
    if len(labels) < 2:
        found = f"only the value {listed(labels.values())}" if labels else "no values"
        raise InputError(f"The outcome {name!r} has {found}, so there is nothing to predict.")
    if len(labels) > 2:
        raise InputError(
            f"The outcome {name!r} has {len(labels):,} values ({listed(labels.values())}), but cases and "
            "controls need two. Name them with --case and --control, and the rest count as missing. "
            "A quantitative outcome must be numbers, and takes no --prevalence."
        )


def _complete(name: str, labels: dict[object, str], case: object, control: object) -> list[object]:
    low, high = labels
    if case is not None or control is not None:
        return [low, high] if case == low or control == high else [high, low]
    if not isinstance(low, str):
        return [high, low]
    for first, second in ((low, high), (high, low)):
        known = first in _CASE_WORDS, second in _CONTROL_WORDS
        # One letter alone says too little: F may be female.
        if all(known) or (known[0] and len(str(first)) > 1 and second not in _CASE_WORDS):
            return [first, second]
    for first, second in ((low, high), (high, low)):
        if second in _CONTROL_WORDS and len(str(second)) > 1 and first not in _CONTROL_WORDS:
            return [first, second]
    raise InputError(
        f"The outcome {name!r} holds {listed(labels.values())}. Say which is the case with --case."
    )
