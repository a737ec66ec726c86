"""What a cell of a pedigree's parent columns means: an individual, nobody known, or selfing."""

import re
from collections.abc import Iterator

import pandas as pd

from mmr2.io.names import key
from mmr2.io.options import ReadOptions
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_CODES = {"0", "-", "*", "?", "-9", "-99", "-999", "unknown", "unk", "none"}
_NOBODY = (
    "unknown|unkn?|unidentified|unrecorded|undetermined|not(known|available|recorded|applicable)|missing|none"
    "|null|nil|nan?|nd|op|open(pollinat(ed|ion))?|wind(pollinat(ed|ion))?|bulk(ed)?|mix(ed|ture)?|pmx"
    "|poly(mix|cross)|founder|unbekannt|inconnue?|desconocid[oa]|desconhecid[oa]|onbekend|ukendt"
)
_ROLE = "(sire|dam|father|mother|(fe)?male|parents?|pollen)?"
# Unlike the codes, these are IDs where they have a row of their own.
_WORDS = re.compile(f"{_ROLE}({_NOBODY}){_ROLE}|no(sire|dam|parent|data|record)")
# Zeros, bare punctuation, a spreadsheet's errors, and BLUPF90's negative numbers for unknown parents.
_NOT_A_NAME = re.compile(r"0+(\.0+)?|[\W_]+|#[A-Z/0]+[!?]|-[0-9]+")
_SELFED = re.compile(r"(?i)self(ed|ing)?|self[ _-]?pollinat(ed|ion)|⊗|\(x\)")
_OPEN_CROSS = re.compile(r"(?i)op|open.*|bulk|bulk.?open|polycross")
_SUSPECT_OFFSPRING = 3


def is_code(cell: str, options: ReadOptions) -> bool:
    """Whether a cell is unknown wherever it stands."""
    coded = cell.lower() in _CODES or cell in options.na_values
    return not cell or (coded and cell not in options.real_values)


def may_be_nobody(cell: str) -> bool:
    return bool(_NOT_A_NAME.fullmatch(cell) or _WORDS.fullmatch(key(cell)) or _SELFED.fullmatch(cell))


def with_parents_resolved(rows: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, list[Note]]:
    """``rows`` has id, first, second and perhaps cross, seed and pollen. An unknown parent becomes ""."""
    parents, real = rows[["first", "second"]], {*rows["id"], *options.real_values, ""}
    words = [name for name in parents.stack().unique() if name not in real and may_be_nobody(name)]
    selfing = [word for word in words if _SELFED.fullmatch(word)]
    selfed = parents.isin(selfing).any(axis=1)
    parents, notes = parents.mask(parents.isin(words), ""), []
    if "cross" in rows:
        selfed |= rows["cross"].str.fullmatch(_SELFED)
        pools = [name for name in _pollen_pools(rows) if name not in real]
        parents = parents.mask(parents.isin(pools), "")
        words += [name for name in pools if name not in words]
    lone = selfed & ((parents == "").sum(axis=1) == 1)
    parents = parents.mask(lone, parents["first"] + parents["second"], axis=0)
    if unknown := [word for word in words if word not in selfing]:
        remedy = f"If one is an individual, give it a row, or give --real-values={unknown[0]!r}."
        notes.append(Note(f"read {listed(unknown)} as an unknown parent.", remedy))
    if lone.any():
        notes.append(Note(f"read {counted(int(lone.sum()), 'row')} as selfing of the one parent named."))
    return rows[["id"]].join(parents), notes


def _pollen_pools(rows: pd.DataFrame) -> list[str]:
    """Breedbase names the population that gave the pollen in the father's place."""
    is_open = rows["cross"].str.fullmatch(_OPEN_CROSS).astype(bool)
    individuals = {*rows["pollen"][~is_open], *rows["seed"]}
    return [name for name in rows["pollen"][is_open].unique() if name not in individuals]


def doubts(rows: pd.DataFrame, options: ReadOptions) -> Iterator[Note]:
    """Warnings of parents that may be no individual, or another spelling of one."""
    pairs = rows.drop_duplicates("id")[["first", "second"]]
    offspring = pd.concat([pairs["first"], pairs["second"][pairs["second"] != pairs["first"]]]).value_counts()
    offspring = offspring.drop(["", *options.real_values], errors="ignore")
    absent = offspring.index[~offspring.index.isin(rows["id"])]
    founders = set(rows["id"][(rows["first"] == "") & (rows["second"] == "")])
    suspects = [name for name in offspring.index[offspring > 1] if name in founders and may_be_nobody(name)]
    suspects += _stand_out(offspring, absent)
    for name in suspects[:3]:
        yield warning(
            f"{name!r} was read as one individual, which makes its {offspring[name]:,} offspring relatives.",
            f"If it stands for unknown parents, give --na-values={name!r}; if not, --real-values={name!r}.",
        )
    spellings = {_loosely(name): name for name in rows["id"]} if len(absent) else {}
    if twins := [
        f"{name!r} and {spellings[_loosely(name)]!r}" for name in absent if _loosely(name) in spellings
    ]:
        yield warning(
            f"a parent without a row is spelt nearly like an individual with one: {', '.join(twins[:5])}. "
            "They were read as unrelated.",
            "If they are the same, spell them alike.",
        )


def _stand_out(offspring: pd.Series, absent: pd.Index) -> list[str]:
    """Shared parents without a row whose names are unlike those of the other parents."""
    names, others = offspring.index, len(offspring) - 1
    wordy = {name for name in absent if not re.search("[0-9]", name)}
    telling = {name for name in absent if re.fullmatch("9{3,}", name) or _has_unknown_word(name)}
    numbered = sum(bool(re.search("[0-9]", name)) for name in names)
    words_are_rare = others >= 2 and (numbered >= 0.8 * others or len(absent) == 1)
    suspects = (wordy if words_are_rare else set()) | (telling if 2 * len(telling) <= len(names) else set())
    return [name for name in names[offspring >= _SUSPECT_OFFSPRING] if name in suspects]


def _has_unknown_word(name: str) -> bool:
    return any(
        len(word) > 2 or word == "op" for word in re.findall("[a-z]+", name.lower()) if _WORDS.fullmatch(word)
    )


def _loosely(name: str) -> str:
    """Without case, leading zeros, or punctuation other than between digits."""
    return re.sub(r"(?<![0-9])[\W_]+|[\W_]+(?![0-9])", "", name.lower()).lstrip("0")
