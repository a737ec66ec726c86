"""IDs that are probably one individual spelt two ways. They are pointed out, and never joined."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from mmr2.notes import Note, warning

_MONTHS = {
    name.lower(): number
    for number in range(1, 13)
    for name in (calendar.month_abbr[number], calendar.month_name[number])
} | {"sept": 9}
_STRUCTURE_LABEL_LENGTH = 11
_SHOWN = 10


def likely_matches(first: Iterable[str], second: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of an ID that only ``first`` has and one that only ``second`` has."""
    left, right = dict.fromkeys(first), dict.fromkeys(second)
    only_left, only_right = [a for a in left if a not in right], [b for b in right if b not in left]
    if not only_left or not only_right:
        return []
    # Either side may be the one that was changed, but the other must then be as it was typed.
    as_typed = {_plain(b): b for b in only_right}
    restored = {form: b for b in only_right for form in _original_forms(b)}
    pairs = []
    for a in only_left:
        found = [as_typed.get(form) for form in (_plain(a), *_original_forms(a))]
        found += [restored.get(_plain(a))]
        if match := next(filter(None, found), None):
            pairs.append((a, match))
    return pairs


def unjoined(pairs: Sequence[tuple[str, str]], first: str, second: str) -> Note:
    """The warning about the likely matches between two inputs."""
    shown = ", ".join(f"{ours!r} and {theirs!r}" for ours, theirs in pairs[:_SHOWN])
    rest = f", and {len(pairs) - _SHOWN:,} more" if len(pairs) > _SHOWN else ""
    return warning(
        f"Likely matches between {first} and {second}, which were not joined: {shown}{rest}.",
        "If they are the same individuals, spell them alike or pair them in --id-map.",
        subject="IDs",
    )


def _plain(name: str) -> str:
    """An ID without case, accents, leading zeros, or punctuation other than a dash between numbers."""
    text = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    words = [word.lstrip("0") or "0" for word in re.findall(r"[0-9]+|[^\W0-9_]+", text)]
    return re.sub(r"(?<![0-9])-|-(?![0-9])", "", "-".join(words)) or name


def _original_forms(name: str) -> Iterator[str]:
    """What an ID may have been before R, PLINK or a spreadsheet changed it."""
    if re.match(r"X[\W\d_]", name):
        yield _plain(name[1:])
    if len(name) > _STRUCTURE_LABEL_LENGTH:  # here it is the other ID that was cut
        yield _plain(name[:_STRUCTURE_LABEL_LENGTH])
    family, joined, individual = name.partition("_")
    if joined and (family == "0" or not individual.isdigit()):
        yield _plain(individual)
    if doubled := re.fullmatch(r"(.+)_\1", name):
        yield _plain(doubled[1])
    if re.fullmatch(r"[0-9]{1,15}(\.0+|(\.[0-9]+)?[eE]\+?[0-9]{1,2})", name):
        yield f"{float(name):.0f}"
        if whole := re.fullmatch(r"([0-9])\.0+[eE]\+?([0-9]+)", name):
            yield _plain(f"{whole[1]}e{whole[2]}")
    yield from _before_date_conversion(name)


def _before_date_conversion(name: str) -> Iterator[str]:
    for month, number in _month_and_number(name.lower()):
        yield from (f"{month}-{number}", f"{number}-{month}")
        yield from (f"{word}{number}" for word, value in _MONTHS.items() if value == month)


def _month_and_number(text: str) -> list[tuple[int, int]]:
    """The month of a date, with the day or the two-digit year that may have stood beside it."""
    if re.fullmatch("[1-5][0-9]{4}", text):  # a spreadsheet's count of days
        text = str(datetime.date(1899, 12, 30) + datetime.timedelta(int(text)))
    if found := re.fullmatch(r"([0-9]{1,2})[-. ]+([a-z]+)|([a-z]+)[-. ]+([0-9]{1,2})", text):
        month = _MONTHS.get(found[2] or found[3])
        return [(month, int(found[1] or found[4]))] if month else []
    if found := re.fullmatch(r"[0-9]{2}([0-9]{2})-([0-9]{2})-([0-9]{2})([ t]00:00:00)?", text):
        year, month, day = (int(part) for part in found.groups()[:3])
        return [(month, day), (month, year)] if day == 1 else [(month, day)]
    if found := re.fullmatch(r"([0-9]{1,2})[/.]([0-9]{1,2})[/.][0-9]{2,4}", text):
        return [(int(found[1]), int(found[2])), (int(found[2]), int(found[1]))]
    return []
