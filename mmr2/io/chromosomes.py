"""Chromosome names are text, ordered as people would order them."""

import re
from collections.abc import Iterable

_PREFIX = re.compile(r"^(chromosome|chrom|chr|ch)[ _.-]?(?=.)")
_ROMAN = re.compile(r"(?=.)(x{0,3})(ix|iv|v?i{0,3})")
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_AFTER_AUTOSOMES = ("x", "y", "xy", "z", "w", "m", "mt")
_ORGANELLES = {
    **dict.fromkeys(("m", "mito", "mtdna", "mitochondria", "mitochondrion", "mitochondrion_genome"), "mt"),
    # TAIR has ChrC; a plain C may be a linkage group.
    **dict.fromkeys(("chrc", "cp", "pltd", "plastid", "chloroplast"), "pt"),
}


def chromosome_key(name: str) -> str:
    """What Chr01, chr1, 1 and SL4.0ch01 have in common."""
    stem = re.sub(r"^[a-z]+[0-9.]+_?(?=chr?[0-9]+$)", "", name.strip().lower())
    bare = re.sub(r"^0+(?=[0-9])", "", _PREFIX.sub("", stem))
    return _ORGANELLES.get(stem) or _ORGANELLES.get(bare, bare)


def in_arabic(keys: Iterable[str]) -> dict[str, str]:
    """The number of each key that is a Roman numeral. X is ten only after a IX."""
    keys = set(keys)
    numerals = {key: _ROMAN.fullmatch(key) for key in keys if "ii" in keys and (key != "x" or "ix" in keys)}
    return {key: _number(numeral) for key, numeral in numerals.items() if numeral}


def _number(numeral: re.Match[str]) -> str:
    return str(10 * len(numeral[1]) + _UNITS.index(numeral[2]))


def natural_order(names: Iterable[str]) -> list[str]:
    """The unique names, with 2 before 10, 1A before 1B, and X, Y and MT between autosomes and scaffolds."""
    stems = {name: _PREFIX.sub("", name.lower()) for name in set(names)}
    roman = "ii" in stems.values()
    return sorted(stems, key=lambda name: (_key(stems[name], roman), name))


def _key(stem: str, roman: bool) -> tuple[int, list[tuple[int, str]]]:
    if roman and (numeral := _ROMAN.fullmatch(stem)):
        stem = _number(numeral)
    if stem in _AFTER_AUTOSOMES:
        return 1, [(_AFTER_AUTOSOMES.index(stem), "")]
    # Text and digits alternate. Digits compare by length and then as text, so any number of them will do.
    parts = re.split(r"([0-9]+)", stem)
    key = [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)]
    return (0 if stem[:1].isdigit() else 2), key
