"""What a file's bytes say of its compression, its encoding and whether it is text at all."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from mmr2.errors import InputError

_DECOMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    # The level, then the start of the first block or of the end mark.
    **{b"BZh%d%s" % (level, mark): bz2.open for level in range(1, 10) for mark in (b"1AY&", b"\x17rE8")},
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(str(path), compression="zstd"),
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "a compressed Excel workbook. Unpack it",
    b"%PDF": "a PDF document. Give the table itself",
    b"\x6c\x1b\x01": "a PLINK .bed file. Give it as --geno, beside its .bim and .fam",
    b"\x6c\x1b": "a PLINK 2 .pgen file. Give it as --geno, beside its .pvar and .psam",
    b"BCF\x02": "a BCF file. Give it as --geno",
    b"X\n\0\0": "an R object. Save it with write.csv",
    b"RDX": "an R workspace. Save the table with write.csv",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
}
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{8}BC\x02\0", re.DOTALL)
_BGZF_END = b"BC\x02\0\x1b\0\x03\0" + bytes(8)
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def magic(path: Path, count: int = 8) -> bytes:
    """The first bytes of a file."""
    with path.open("rb") as stream:
        return stream.read(count)


def check_bgzf_end(path: Path, name: str) -> None:
    """Refuse a bgzip file without the empty block that closes it. Cut between blocks, it is sound gzip."""
    if not _BGZF_START.match(magic(path, 16)):
        return
    with path.open("rb") as stream:
        stream.seek(-len(_BGZF_END), os.SEEK_END)
        if stream.read() != _BGZF_END:
            raise InputError(
                f"{name} is truncated: it lacks the end marker that bgzip writes. Copy or make it again. "
                "If you know that it is whole, unpack it with gunzip."
            )


@contextmanager
def unpacked(path: Path, name: str) -> Iterator[Any]:
    """A binary stream of a file's content, whatever its compression."""
    start = magic(path)
    check_bgzf_end(path, name)
    with ExitStack() as stack:
        if start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(path))
            yield stack.enter_context(archive.open(_only_member(archive, name)))
            return
        opener = next((o for mark, o in _DECOMPRESSORS.items() if start.startswith(mark)), None)
        yield stack.enter_context(opener(path) if opener else path.open("rb"))


def _only_member(archive: zipfile.ZipFile, name: str) -> str:
    members = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if len(members) != 1:
        raise InputError(f"{name} is a zip archive of {len(members)} files. Unpack it and give one.")
    return members[0]


def refuse_other_files(start: bytes, name: str) -> None:
    """Say what a file is, if it starts as one of the usual mistakes does."""
    for mark, what in _OTHER_FILES.items():
        if start.startswith(mark):
            raise InputError(f"{name} is {what}.")
    if is_bgen(start):
        raise InputError(f"{name} is a BGEN file. Give it as --geno.")


def is_bgen(start: bytes) -> bool:
    """Whether four 32-bit numbers are followed by BGEN's mark."""
    return start[16:20] == b"bgen" and 0 in start[:16]


def is_damaged_utf8(data: bytes) -> bool:
    """Whether text is UTF-8 but for a stray byte, and so not in a code page."""
    text = data.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 2 * invalid


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
