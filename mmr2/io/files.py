"""Any text file as UTF-8 with LF line ends, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import lzma
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.options import ReadOptions
from mmr2.io.types import Source
from mmr2.io.workbook import is_workbook, sheet_as_text

CHUNK_BYTES = 2**21
HEAD_LINES = 60

_DECOMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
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
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"%PDF": "a PDF document. Give the table itself",
    b"\x6c\x1b\x01": "a PLINK .bed file. Give it as --geno, beside its .bim and .fam",
    b"\x6c\x1b": "a PLINK 2 .pgen file. Convert it with plink2 --make-bed",
    b"BCF\x02": "a BCF file. Convert it with bcftools view -Oz",
    b"X\n\0\0": "an R object. Save it with write.csv",
    b"RDX": "an R workspace. Save the table with write.csv",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Chunk(NamedTuple):
    """Whole lines, each ending in LF, and the number of the first."""

    line: int
    data: bytes


def existing_file(source: str | os.PathLike[str]) -> Path:
    """The path of a readable file."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - unlike Path's, it leaves an unknown ~name alone
    try:
        if path.is_dir():
            raise InputError(f"{source} is a folder. Give the file inside it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{source} is a pipe or device, which cannot be read twice. Save it to a file.")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"{source} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}.") from None
    return path


def magic(path: Path) -> bytes:
    """The first bytes of a file."""
    with path.open("rb") as stream:
        return stream.read(8)


def is_parquet(source: str | os.PathLike[str]) -> bool:
    """Whether a file is in the Parquet format."""
    return magic(existing_file(source)).startswith(b"PAR1\x15")


class TextFile:
    """A text file or worksheet, and the notes that gather while it is read."""

    at_open_line = False
    """Whether the chunk just given is a last line without a line end, which may have been cut short."""

    def __init__(self, source: str | os.PathLike[str], options: ReadOptions) -> None:
        self.path = existing_file(source)
        self.name = os.fspath(source)
        self.options = options
        self.notes: list[str] = []
        self.is_workbook = magic(self.path).startswith(b"PK\x03\x04") and is_workbook(self.path)

    def note(self, sentence: str) -> None:
        """Keep a sentence for the user, once."""
        if (text := f"{self.name}: {sentence}") not in self.notes:
            self.notes.append(text)

    def error(self, line: int | None, problem: str) -> InputError:
        """An error that names this file and the line."""
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {problem}")

    def source(self, format: str) -> Source:
        """What has been learnt of the file so far."""
        return Source(self.name, format, (self.path,), tuple(self.notes))

    @cached_property
    def head(self) -> list[tuple[int, str]]:
        """The first lines that are not blank, with their numbers. ``##`` lines come on top of the count."""
        found: list[tuple[int, str]] = []
        counted = size = 0
        for number, line in self.lines():
            if line.strip(' \t,;"\xa0'):
                found.append((number, line))
                counted += not line.startswith("##")
                size += len(line)
            if counted >= HEAD_LINES or (counted > 5 and size > CHUNK_BYTES):
                break
        if not found:
            raise InputError(f"{self.name} is empty.")
        return found

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line with its number."""
        for first, data in self.chunks():
            yield from enumerate(data.decode().split("\n")[:-1], first)

    def chunks(self, start: int = 1) -> Iterator[Chunk]:
        """The file from line ``start`` on."""
        line = 1
        try:
            for data in self._whole_lines():
                data = self._as_utf8(data, line)
                count = data.count(b"\n")
                if line >= start:
                    yield Chunk(line, data)
                elif line + count > start:
                    yield Chunk(start, data.split(b"\n", start - line)[-1])
                line += count
        except UnicodeError:
            raise self.error(line, "the text from here on cannot be decoded. Check --encoding.") from None
        except _DAMAGE as error:
            problem = f"the file is truncated or damaged from here on ({error}). Copy it again."
            raise self.error(line, problem) from None

    def _whole_lines(self) -> Iterator[bytes]:
        pending: list[bytes] = []
        after_cr = self.at_open_line = False
        for piece in self._pieces():
            data = piece.removeprefix(b"\n") if after_cr else piece
            after_cr = piece.endswith(b"\r")
            if b"\r" in data:
                first, *rest = data.split(b"\r")  # several times faster than replacing CRLF
                data = b"".join([first, *(part if part[:1] == b"\n" else b"\n" + part for part in rest)])
            if end := data.rfind(b"\n") + 1:
                yield b"".join([*pending, data[:end]])
                pending = []
            pending.append(data[end:])
            if sum(map(len, pending)) > limits.MAX_LINE_BYTES:
                limit = limits.MAX_LINE_BYTES // 2**20
                raise self.error(None, f"a line is longer than {limit} MB. Put the markers in rows.")
        if last := b"".join(pending).rstrip(b"\x1a"):
            self.at_open_line = True
            yield last + b"\n"

    def _pieces(self) -> Iterator[bytes]:
        if self.is_workbook:
            yield from _in_pieces(self._sheet)
            return
        with self._open() as stream:
            data = stream.read(CHUNK_BYTES)
            self._refuse_other_files(data)
            wide = _wide_encoding(data)
            decoder = codecs.getincrementaldecoder(wide)() if wide else None
            while data:
                yield decoder.decode(data).encode() if decoder else data
                data = stream.read(CHUNK_BYTES)
            if decoder:
                decoder.decode(b"", final=True)

    @cached_property
    def _sheet(self) -> bytes:
        return sheet_as_text(self.path, self.name, self.options.sheet, self.note)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        start = magic(self.path)
        with ExitStack() as stack:
            if start.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(self.path))
                yield stack.enter_context(archive.open(self._only_member(archive)))
                return
            opener = next((o for mark, o in _DECOMPRESSORS.items() if start.startswith(mark)), None)
            yield stack.enter_context(opener(self.path) if opener else self.path.open("rb"))

    def _only_member(self, archive: zipfile.ZipFile) -> str:
        names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
        if "content.xml" in names:
            raise InputError(f"{self.name} is an OpenDocument file. Save it as .xlsx or CSV.")
        if len(names) != 1:
            raise InputError(f"{self.name} is a zip archive of {len(names)} files. Unpack it and give one.")
        return names[0]

    def _refuse_other_files(self, start: bytes) -> None:
        for mark, what in _OTHER_FILES.items():
            if start.startswith(mark):
                raise InputError(f"{self.name} is {what}.")

    def _as_utf8(self, data: bytes, line: int) -> bytes:
        if (at := data.find(b"\0")) >= 0:
            problem = "found binary data where text was expected. Check that this is the right file."
            raise self.error(line + data.count(b"\n", 0, at), problem)
        if data.isascii():
            return data
        data = data.replace(codecs.BOM_UTF8, b"")
        try:
            text = data.decode()
        except UnicodeDecodeError as error:
            text = self._from_code_page(data, line + data.count(b"\n", 0, error.start))
        return unicodedata.normalize("NFC", text).encode()  # macOS writes ö as two characters

    def _from_code_page(self, data: bytes, line: int) -> str:
        if self.options.encoding:
            return data.decode(self.options.encoding)
        if _is_damaged_utf8(data):
            raise self.error(line, "a byte is not valid in this UTF-8 file. Correct it, or give --encoding.")
        if not any("--encoding" in note for note in self.notes):
            self.note(
                f"line {line} is not UTF-8, so the file was read as Western European (cp1252). "
                "If names look wrong, give --encoding."
            )
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError:
            return data.decode("latin-1")


class TextInMemory(TextFile):
    """Tab-separated text made from a DataFrame."""

    def __init__(self, text: str, origin: Source, options: ReadOptions) -> None:
        self.name, self.options, self.notes, self.is_workbook = origin.name, options, [], False
        self._origin, self._text = origin, text.encode()

    def source(self, format: str) -> Source:
        """What has been learnt of the text so far."""
        return replace(self._origin, notes=tuple(self.notes))

    def _pieces(self) -> Iterator[bytes]:
        return _in_pieces(self._text)


def _in_pieces(data: bytes) -> Iterator[bytes]:
    return (data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES))


def _is_damaged_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 2 * invalid


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
