"""One FORMAT field of sound records as numbers: by scikit-allel, or by pyarrow where it has no wheel."""

import io
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmr2.arrays import Ints
from mmr2.io.genotypes.formats.vcf.records import FIXED, Records
from mmr2.io.text.cells import Cells, strings

_HEADER = (
    b'##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    b'##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
    b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
)
_TYPES = {"GT": "i2", "DS": "f4"}


def parse_field(records: Records, field: str, samples: int, size: int) -> NDArray[Any]:
    """The first ``size`` numbers of GT or DS, as (records, samples, size). Missing is -1 or NaN."""
    try:
        values = _by_allel(records, field, samples, size)
    except ImportError:
        values = _by_arrow(records, field, samples, size)
    return values.reshape(len(records.lines), samples, size)


def _by_allel(records: Records, field: str, samples: int, size: int) -> NDArray[Any]:
    import allel

    name, count = f"calldata/{field}", len(records.lines)
    stream = io.BytesIO(b"\n".join([_HEADER + b"\ts" * samples, *records.lines, b""]))
    # The field has been checked, so any complaint is about another.
    with warnings.catch_warnings(action="ignore"):
        chunks = allel.iter_vcf_chunks(
            stream, fields=[name], numbers={name: size}, types={name: _TYPES[field]}, chunk_length=count
        )[3]
        return np.asarray(next(iter(chunks))[0][name])


def _by_arrow(records: Records, field: str, samples: int, size: int) -> NDArray[Any]:
    lines = pa.array([line.split(b"\t", FIXED)[FIXED] for line in records.lines], pa.large_binary())
    cells = pc.split_pattern(pc.split_pattern(lines, "\t").flatten(), ":")
    texts = _item(cells, np.repeat(records.places(field), samples)).dictionary_encode("encode")
    distinct = texts.dictionary.cast(pa.large_string()).fill_null("")
    lists = pc.split_pattern_regex(distinct, "[/|,]")
    numbers = np.column_stack([_numbers(_item(lists, index)) for index in range(size)])
    if field == "GT":
        numbers = np.nan_to_num(numbers, nan=-1)
    with np.errstate(over="ignore"):
        return np.asarray(numbers.astype(_TYPES[field]).take(np.asarray(texts.indices), axis=0))


def _item(lists: Any, place: Ints | int) -> Cells:
    """One item of each list, or null where the list is too short."""
    offsets = np.asarray(lists.offsets)
    wanted = offsets[:-1] + place
    return lists.values.take(pa.array(wanted, mask=wanted >= offsets[1:]))


def _numbers(cells: Cells) -> NDArray[Any]:
    known = pc.if_else(pc.is_in(cells, strings(["", "."])), None, cells)
    return np.asarray(known.cast(pa.float64()).to_numpy(zero_copy_only=False))
