"""Which columns of a map hold the markers' names, chromosomes and positions."""

from mmr2.errors import InputError
from mmr2.io import names
from mmr2.io.genotypes.positions import names_position, position_column
from mmr2.io.text.cells import matches
from mmr2.io.text.columns import Columns
from mmr2.wording import listed

_NAMES = (
    "name",
    "names",
    "id",
    "alleleid",
    "cloneid",
    "locusname",
    "snpidentifier",
    "affysnpid",
    "dbsnprsid",
)


def map_fields(columns: Columns) -> dict[str, int]:
    """The columns of "marker", "chrom", "pos", and of "effect" and "other" where the map has alleles."""
    return _named_fields(columns) if columns.has_header else _unnamed_fields(columns)


def name_columns(columns: Columns) -> list[int]:
    """The columns that may name the markers, the likeliest first. Illumina's "SNP" holds alleles."""
    keys = [names.key(name) for name in columns.names]
    found = [j for words in (names.MARKER, _NAMES) for j, key in enumerate(keys) if key in words]
    found = [j for j in found if not matches(columns.text(j)[:100], r"^\[.*/.*\]$|>").any()]
    return sorted(found, key=lambda j: 2 * len(columns.text(j).unique()) <= len(columns))


def _named_fields(columns: Columns) -> dict[str, int]:
    keys = [names.key(name) for name in columns.names]
    known = names.MARKER_FIELDS
    found = {field: [j for j, key in enumerate(keys) if key in words] for field, words in known.items()}
    pos = position_column(columns.names, columns.options.map_unit)
    found["pos"] = [j for j, key in enumerate(keys) if key == "start"] if pos is None else [pos]
    found["marker"] = name_columns(columns)
    fields = {field: places[0] for field, places in found.items() if places}
    spare = [
        j for j, name in enumerate(columns.names) if j not in fields.values() and not names_position(name)
    ]
    spare.sort(key=lambda j: keys[j] in ("", "index", "order", "no"))
    for field in ("marker", "chrom", "pos"):
        if field not in fields and not spare:
            raise _not_a_map(columns)
        if field not in fields:
            fields[field] = spare.pop(0)
            if field != "marker":
                columns.note(f"column {columns.names[fields[field]]!r} was read as {field}.")
    return fields


def _unnamed_fields(columns: Columns) -> dict[str, int]:
    count = len(columns.names)
    if count == 6:
        return {"chrom": 0, "marker": 1, "pos": 3, "effect": 4, "other": 5}
    if count not in (3, 4):
        raise _not_a_map(columns)
    distinct = [len(columns.text(j).unique()) for j in range(3)]
    if distinct[1] > distinct[0] or (
        columns.numbers(1).bad.all() and distinct[1] == len(columns) > distinct[2]
    ):
        return {"chrom": 0, "marker": 1, "pos": count - 1}  # PLINK's .map
    if distinct[1] > distinct[2] or columns.numbers(2).bad.any():
        return {"marker": 0, "pos": 1, "chrom": 2}  # BIMBAM's annotation
    return {"marker": 0, "chrom": 1, "pos": 2}


def _not_a_map(columns: Columns) -> InputError:
    return InputError(
        f"{columns.origin.name} is not a map: it needs columns for marker, chromosome and position, "
        f"and has {listed(columns.names) if columns.has_header else len(columns.names)}."
    )
