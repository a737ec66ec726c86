"""--id-pattern and --id-map, and what spreadsheets do to IDs unseen."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pyarrow.compute as pc

from mmr2.errors import InputError
from mmr2.io.column_kinds import names_individuals
from mmr2.io.id_column import plink_ids
from mmr2.io.ids.offer import Candidate
from mmr2.io.names import key, names_samples
from mmr2.io.options import ReadOptions
from mmr2.io.scopes import new_names, scope_of
from mmr2.io.text.cells import Cells, matches, strings
from mmr2.io.text.columns import is_path
from mmr2.io.text.table import is_text_file, open_columns
from mmr2.io.types import FilePath, Source
from mmr2.notes import Note, warning
from mmr2.wording import counted, listed

_NEW_FIRST = re.compile("new.*|to")


def with_id_map_read(options: ReadOptions) -> tuple[ReadOptions, dict[str, Source]]:
    """The options with the file of --id-map read into them, and that file as a source."""
    scope, given = scope_of(options.id_map)
    if not is_path(given):
        return options, {}
    names, source = _read_map(given, options)
    return replace(options, id_map={scope: names} if scope else names), {"id_map": source}


def _read_map(path: FilePath, options: ReadOptions) -> tuple[dict[str, str], Source]:
    # A header that goes unnoticed is one more pair, which renames nobody.
    columns = open_columns(path, options.for_input("ids"), False, "ID map")
    name, cells = (
        columns.origin.name,
        [tidied(columns.text(j)).to_pylist() for j in range(len(columns.names))],
    )
    if len(cells) == 3 and cells[0][0] == "":  # row numbers
        del cells[0]
    if len(cells) != 2:
        raise InputError(
            f"{name} has {counted(len(cells), 'column')}, but --id-map needs two: the old ID and the new."
        )
    pairs = list(zip(*cells, strict=True))
    first = pairs[0] if is_text_file(path) else ("", "")
    if _NEW_FIRST.fullmatch(key(first[0])) and re.fullmatch("old.*|from", key(first[1])):
        pairs = [(old, new) for new, old in pairs[1:]]
    elif any(names_samples(cell) or names_individuals(cell) for cell in first) or key(first[0]) == "old":
        del pairs[0]
    return new_names(pairs, name), replace(columns.origin, format="ID map")


def tidied(ids: Cells) -> Cells:
    """Without no-break and zero-width spaces, and with 11 for 11.0 where all are written so."""
    if not pc.all(pc.string_is_ascii(ids)).as_py():
        ids = pc.replace_substring_regex(ids, r"[\x{200b}\x{2060}\x{feff}]", "")
        ids = pc.utf8_trim_whitespace(pc.replace_substring_regex(ids, r"[\x{a0}\x{2007}\x{202f}]", " "))
    whole = r"^([0-9]+)\.0+$"
    if matches(ids[:1], whole).all() and matches(ids, whole).all():
        return pc.replace_substring_regex(ids, whole, r"\1")
    return ids


def renamed(ids: Cells, options: ReadOptions) -> Cells:
    """The IDs after the pattern and then the map. Those that neither fits stay as they are."""
    ids = tidied(ids)
    if options.id_pattern is None and options.id_map is None:
        return ids
    names = with_id_map_read(options)[0].id_map or {}
    assert isinstance(names, Mapping)
    encoded = ids.dictionary_encode()
    new = []
    for old in encoded.dictionary.to_pylist():
        short = old if options.id_pattern is None else cut(old, options.id_pattern)
        new.append(names.get(old) or names.get(short, short))
    return strings(new).take(encoded.indices)


def cut(name: str, pattern: str) -> str:
    """The first group that the pattern finds, or else its match, or else the whole name."""
    found = re.search(pattern, name)
    return name if found is None else next(filter(None, found.groups() or [found[0]]), name)


def renamed_candidate(candidate: Candidate, options: ReadOptions, name: str) -> Candidate:
    """The candidate under its new names, with notes on what changed. ``name`` is its input's."""
    before, pair = tidied(candidate.ids), candidate.pair
    if pair is None:
        after = renamed(before, options)
    else:
        pair = tidied(pair[0]), renamed(pair[1], options)
        whole = renamed(before, options)  # a map may list FID_IID
        after = whole if pair[1].equals(candidate.pair[1]) else plink_ids(*pair)  # type: ignore[index]
    notes = renaming_notes(before, after, name)
    if notes and pc.count_distinct(after).as_py() < pc.count_distinct(before).as_py():
        notes += (_merging(before, after, name),)
    return replace(candidate, ids=after, pair=pair, notes=(*candidate.notes, *notes))


def renaming_notes(before: Cells, after: Cells, name: str) -> tuple[Note, ...]:
    """How many IDs changed, with an example."""
    if before.equals(after):
        return ()
    changed = pc.not_equal(before, after)
    old, new = before.filter(changed), after.filter(changed)
    count = counted(pc.count_distinct(old).as_py(), "ID")
    return (
        Note(f"{name}: renamed {count}, such as {old[0].as_py()!r} to {new[0].as_py()!r}.", subject=name),
    )


def _merging(before: Cells, after: Cells, name: str) -> Note:
    origins: dict[str, dict[str, None]] = {}
    for old, new in zip(before.to_pylist(), after.to_pylist(), strict=True):
        origins.setdefault(new, {})[old] = None
    new, olds = next(item for item in origins.items() if len(item[1]) > 1)
    return warning(
        f"{name}: renaming gave different IDs one name, as when {listed(olds, 3)} became {new!r}.",
        "If they are different individuals, correct --id-pattern or --id-map.",
        subject=name,
    )
