"""Any text file as UTF-8 with LF line ends, whatever its compression, encoding and line ends."""

import codecs
import os
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.options import ReadOptions
from mmr2.io.text.signatures import (
    DAMAGE,
    is_damaged_utf8,
    magic,
    refuse_other_files,
    unpacked,
    wide_encoding,
)
from mmr2.io.text.workbook import is_workbook, sheet_as_text
from mmr2.io.types import Source
from mmr2.notes import Note, about

CHUNK_BYTES = 2**21
HEAD_LINES = 60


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
        self.notes: list[Note] = []
        self.is_workbook = is_workbook(self.path)

    def note(self, sentence: str) -> None:
        """Keep a sentence for the user, once."""
        if (text := about(self.name, sentence)) not in self.notes:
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
        except DAMAGE as error:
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
        with unpacked(self.path, self.name) as stream:
            data = stream.read(CHUNK_BYTES)
            refuse_other_files(data, self.name)
            wide = wide_encoding(data)
            decoder = codecs.getincrementaldecoder(wide)() if wide else None
            while data:
                yield decoder.decode(data).encode() if decoder else data
                data = stream.read(CHUNK_BYTES)
            if decoder:
                decoder.decode(b"", final=True)

    @cached_property
    def _sheet(self) -> bytes:
        return sheet_as_text(self.path, self.name, self.options.sheet, self.note)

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
        if is_damaged_utf8(data):
            raise self.error(line, "a byte is not valid in this UTF-8 file. Correct it, or give --encoding.")
        if not any("--encoding" in note for note in self.notes):
            self.note(
                Note(
                    f"line {line} is not UTF-8, so the file was read as Western European (cp1252).",
                    "If names look wrong, give --encoding.",
                )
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
