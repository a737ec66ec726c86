"""What letter calls mean. That is decided from all the distinct calls of a file, never from one cell."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache

from mmr2.io.options import MAX_PLOIDY, ReadOptions
from mmr2.io.text.cells import missing_codes
from mmr2.notes import Note, warning

ALLELES = "ACGT+-BIDZ"
"""Of two alleles that the file does not put in order, the later is counted."""
HETEROZYGOTE = "**"
"""The alleles of H: one of each that its marker has."""

_BASES = frozenset("ACGT")
_IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_UNKNOWN = "NXU"
_HETEROZYGOTE_WORDS = frozenset({"H", "HH", "HET"})
_NO_CALL = re.compile(
    r"(?i)no ?call(_\d)?|nc|u+|uncall(able|ed)|unknown|fail(ed)?|bad|not [a-z]{2}|otv(_\d)?|zerocn|---|-9+"
)
_CALL = re.compile(r"[ACGT+\-BIDZNX.?0]+")
_NUMBERED = re.compile(r"[0-9.]([/|][0-9.])+|[12]{2}")
_JOINMAP = frozenset({"LL", "LM", "NN", "NP", "HH", "HK", "KK"})
_MANY_MARKERS = 10


@dataclass(frozen=True)
class Alphabet:
    """``alleles`` gives each call's, a letter each: "" if it is missing, and None if it is no call."""

    alleles: dict[str, str | None]
    parents: str = ""
    """The two letters of a file in which every marker has the same, the counted one last."""
    notes: list[Note] = field(default_factory=list)

    @property
    def letters(self) -> str:
        """Every allele, in the order that decides which is counted."""
        used = {letter for alleles in self.alleles.values() for letter in alleles or ""}
        return ALLELES + "".join(sorted(used - {*ALLELES, *HETEROZYGOTE}))


@lru_cache(maxsize=4096)
def alleles_of(call: str) -> str | None:
    """The alleles of a call in a file of bases: "" if any is unknown, and None if it is not a call."""
    text = call.upper()
    if text in _IUPAC:
        return _IUPAC[text]
    if text in _HETEROZYGOTE_WORDS:
        return HETEROZYGOTE
    if _NO_CALL.fullmatch(text) or not (word := _word(text)):
        return ""
    if re.search(r"[A-Z]\.", text) or len(word) > MAX_PLOIDY or not _CALL.fullmatch(word):
        return None
    return "" if re.search("[NX.?0]", word) else word


def could_be_call(cell: str) -> bool:
    """Whether a cell is a call in some alphabet."""
    return alleles_of(cell) is not None or bool(_NUMBERED.fullmatch(cell)) or _is_parental(_word(cell))


def read_alphabet(calls: Collection[str], options: ReadOptions, markers: int, stated: str = "") -> Alphabet:
    """The meaning of a file's distinct calls. ``stated`` has the characters of its column of alleles."""
    missing = missing_codes(options, numeric=True) - {"-", "--"} | {*options.na_values}
    words = {call: _word(call) for call in calls if call not in missing and not _NO_CALL.fullmatch(call)}
    if any(_NUMBERED.fullmatch(call) and call.strip("0./|") for call in words):
        found = _numbered(words)
    elif (spelt := {*words.values()} - {"--"}) <= _JOINMAP and spelt & {"LM", "NP", "HK"}:
        found = Alphabet({call: word.strip("-") for call, word in words.items()})
    elif parents := _parents({*words.values()}, doubtful=bool(stated) or markers < _MANY_MARKERS):
        found = _of_parents(words, parents)
    else:
        # TASSEL writes 0 for the heterozygote of + and -, and PLINK for a missing allele.
        zero = "+-" if "+" in stated + "".join(words) else ""
        found = Alphabet({call: zero if call == "0" else alleles_of(call) for call in words})
    return Alphabet({call: found.alleles.get(call, "") for call in calls}, found.parents, found.notes)


def _word(call: str) -> str:
    return re.sub("[/|:_ ]", "", call.upper())


def _is_parental(word: str) -> bool:
    return word.isascii() and word.isalpha() and len(word) <= MAX_PLOIDY and len(set(word)) <= 2


def _numbered(words: dict[str, str]) -> Alphabet:
    """0/1 as in a VCF, or 1/2 with 0/0 for a missing call."""
    spelt = {*words.values()}
    zero_is_allele = any("0" in word and word.strip("0.") for word in spelt) or "2" not in "".join(spelt)
    unknown = "[.]" if zero_is_allele else "[.0]"
    alleles: dict[str, str | None] = {}
    for call, word in words.items():
        if _NUMBERED.fullmatch(call):
            alleles[call] = "" if re.search(unknown, word) else word
        else:
            alleles[call] = "" if call.strip("-") == "" or alleles_of(call) == "" else None
    digits = "".join(sorted({digit for found in alleles.values() for digit in found or ""}))
    return Alphabet(alleles, digits if len(digits) == 2 else "")


def _parents(words: set[str], *, doubtful: bool) -> str:
    """The two letters that stand for a cross's parents or a chip's alleles; "" in a file of bases."""
    has_h = bool(words & _HETEROZYGOTE_WORDS)
    spelt = {word for word in words - _HETEROZYGOTE_WORDS if _is_parental(word) and word.strip(_UNKNOWN)}
    letters = {*"".join(spelt)}
    if len(letters) > 2:
        letters -= {*_UNKNOWN}
    if has_h and (letters <= {*"AB"} or {*"AB"} <= spelt <= {*"ABCD"}):
        return "AB"
    if len(letters) != 2 or letters <= {*_BASES, *_UNKNOWN} or "+" in "".join(words):
        return ""
    if letters & {*"IDZ"} and letters <= {*ALLELES} - {"B"} and not has_h:
        return ""  # insertions and deletions
    if doubtful and not has_h and spelt <= {*_BASES, *_IUPAC}:
        return ""
    return "".join(sorted(letters, key=lambda letter: ((ALLELES + letter).index(letter), letter)))


def _of_parents(words: dict[str, str], parents: str) -> Alphabet:
    alleles: dict[str, str | None] = {}
    dominant = parents == "AB" and {*words.values()} & {"C", "D"}
    for call, word in words.items():
        if {*word} <= {*parents}:
            alleles[call] = word
        elif word in _HETEROZYGOTE_WORDS:
            alleles[call] = parents
        else:
            unknown = {*word} <= {*parents, *_UNKNOWN, *"-.?0"} or (dominant and word in ("C", "D"))
            alleles[call] = "" if unknown else None
    notes = []
    if dominant:
        text = (
            "C and D beside A, H and B were read as missing: in R/qtl and JoinMap they are not-A and not-B."
        )
        notes.append(warning(text, "If they are further parents, write each call as two letters."))
    elif "X" in {*words.values()} - {*parents} and all(len(set(a or "")) < 2 for a in alleles.values()):
        text = "X was read as missing, and no call is a heterozygote."
        notes.append(warning(text, "If X is one, write it as H; if not, write it as NA."))
    if parents != "AB":
        first, second = list(parents)
        notes.append(
            Note(f"{first} and {second} were read as the parents' alleles, and {second} is counted.")
        )
    return Alphabet(alleles, parents, notes)
