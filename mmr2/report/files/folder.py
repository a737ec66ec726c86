"""The output folder: whole files only, and nothing replaced that mmr2 did not write."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pandas as pd

from mmr2.atomic import atomic_write
from mmr2.errors import InputError
from mmr2.report.files.tsv import write_tsv

# One JSON line for each file that mmr2 wrote here: [kind of result, relative name].
# A line that is an object describes the job that wrote them.
MANIFEST = ".mmr2-files"
_NAME_BYTES = 100
MARKER_FOLDERS = ("scan/", "marker_effects/")
"""Their tables have a row for each marker, and can be thousands."""
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class RecordedJob(NamedTuple):
    """The job that last wrote to a folder. ``whole`` means that it finished and all its files are there."""

    job: Mapping[str, object]
    whole: bool


def recorded_job(path: Path) -> RecordedJob | None:
    lines = _manifest_lines(path)
    record = next((line for line in reversed(lines) if isinstance(line, dict)), None)
    if record is None or not isinstance(record.get("job"), dict):
        return None
    names = [name for name, kind in _kinds(path).items() if kind == record.get("kind")]
    finished = record is lines[-1] and record.get("finished") is True
    return RecordedJob(record["job"], finished and all((path / name).is_file() for name in names))


class ResultFolder:
    """Open it before the work starts, so that a clash is refused at once; call ``finish`` at the end.

    Parameters
    ----------
    kind : str
        The family of results, such as "analysis" or "score". An earlier result of the same kind is
        replaced as a whole, so that no table of it is left beside the new ones.
    expected : names
        Files that will be written, as far as they are known.

    Attributes
    ----------
    job : mapping, optional
        The inputs and options of the run, which are kept for `recorded_job`.
    text_columns : mapping
        By table, the columns of text, each with whether it has missing values. It lets a reader tell the ID
        007 from a number and the name NA from a gap.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        kind: str = "analysis",
        overwrite: bool = False,
        expected: Iterable[str] = (),
    ) -> None:
        self.path, self.kind, self.overwrite = Path(path), kind, overwrite
        self.written: list[str] = []
        self.text_columns: dict[str, dict[str, bool]] = {}
        self.job: Mapping[str, object] | None = None
        existing = next(folder for folder in (self.path, *self.path.absolute().parents) if folder.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, but --out names a folder. Choose another.")
        self._earlier = _kinds(self.path)
        for name in [*expected, *self._earlier_of_kind()]:
            self._check_replaceable(name)

    @contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        self._check_replaceable(name)
        with atomic_write(self.path / name) as stream:
            yield stream
            stream.flush()
            with (self.path / MANIFEST).open("a", encoding="utf-8") as manifest:
                lines = [*([] if self.written else self._record(finished=False)), [self.kind, name]]
                manifest.write("".join("\n" + json.dumps(line) for line in lines))
        if not self.written:
            # Were this run cut short, these would vouch for a mixture of old and new tables.
            for summary in {"run.json", "report.html"}.intersection(self._earlier_of_kind()) - {name}:
                (self.path / summary).unlink(missing_ok=True)
        self.written.append(name)

    def holds(self, name: str) -> bool:
        """As part of this result."""
        return name in self.written

    def write_bytes(self, name: str, data: bytes) -> None:
        with self.open(name) as stream:
            stream.write(data)

    def write_table(self, name: str, table: pd.DataFrame, *, digits: int = 10) -> None:
        """Tab-separated, without the index; Parquet when the name ends so."""
        if not name.startswith(MARKER_FOLDERS):
            self.text_columns[name.removesuffix(".tsv")] = {
                str(column): bool(values.isna().any() or values.eq("").any())
                for column, values in table.select_dtypes(exclude=["number", "bool"]).items()
                if pd.api.types.infer_dtype(values) in ("string", "categorical", "empty")
            }
        with self.open(name) as stream:
            if name.endswith(".parquet"):
                table.to_parquet(stream, index=False, use_dictionary=["chrom", "flag"])
            else:
                write_tsv(table, stream, digits=digits)

    def finish(self) -> None:
        """Remove what is left of the result that this one replaced."""
        for name in set(self._earlier_of_kind()) - set(self.written):
            stale = self.path / name
            # On a file system that ignores case, an old name can be a new file.
            if stale.exists() and not any(
                stale.samefile(self.path / new) for new in self.written if new.casefold() == name.casefold()
            ):
                stale.unlink()
        kinds = {name: kind for name, kind in self._earlier.items() if kind != self.kind}
        kinds |= dict.fromkeys(self.written, self.kind)
        with atomic_write(self.path / MANIFEST) as stream:
            lines = [*([kind, name] for name, kind in kinds.items()), *self._record(finished=True)]
            stream.write("\n".join(map(json.dumps, lines)).encode())

    def _record(self, *, finished: bool) -> list[object]:
        return [] if self.job is None else [{"kind": self.kind, "finished": finished, "job": self.job}]

    def _earlier_of_kind(self) -> list[str]:
        return [name for name, kind in self._earlier.items() if kind == self.kind]

    def _check_replaceable(self, name: str) -> None:
        target = self.path / name
        if name in self.written or not target.exists():
            return
        if name not in self._earlier:
            raise InputError(f"{target} exists and mmr2 did not write it. Move it, or choose another --out.")
        if not self.overwrite:
            raise InputError(f"{target} is an earlier result. Add --overwrite, or choose another --out.")


class FinishedFolder:
    """Takes pages and figures beside a finished result, which stays finished whatever happens."""

    def __init__(self, path: Path) -> None:
        self.path, self._lines, self._kinds = path, _manifest_lines(path), _kinds(path)
        self._kind = self._kinds.get("run.json", "analysis")

    def holds(self, name: str) -> bool:
        return name in self._kinds and (self.path / name).is_file()

    def check_replaceable(self, name: str) -> None:
        if (self.path / name).exists() and name not in self._kinds:
            raise InputError(
                f"{self.path / name} exists, and {MANIFEST} does not list it as mmr2's own. That hidden file "
                "can get lost in copying. Move report.html, figures/ and traits/ away, and try again."
            )

    def write_bytes(self, name: str, data: bytes) -> None:
        self.check_replaceable(name)
        with atomic_write(self.path / name) as stream:
            stream.write(data)
            if name not in self._kinds:
                # The record of the job stays the last line.
                ends_with_job = bool(self._lines) and isinstance(self._lines[-1], dict)
                self._lines.insert(len(self._lines) - ends_with_job, [self._kind, name])
                with atomic_write(self.path / MANIFEST) as manifest:
                    manifest.write("\n".join(map(json.dumps, self._lines)).encode())
                self._kinds[name] = self._kind


def _manifest_lines(folder: Path) -> list[object]:
    manifest, lines = folder / MANIFEST, []
    for line in manifest.read_bytes().splitlines() if manifest.is_file() else []:
        with suppress(ValueError):  # a line cut short by a crash
            lines.append(json.loads(line))
    return lines


def _kinds(folder: Path) -> dict[str, str]:
    """The kind of result that each of mmr2's files belongs to."""
    kinds = {}
    for line in _manifest_lines(folder):
        with suppress(ValueError):
            match line:
                case [str(kind), str(name)] if (folder / name).resolve().is_relative_to(folder.resolve()):
                    kinds[name] = kind
    return kinds


def safe_name(text: str) -> str:
    """``text`` as one part of a file name on any system."""
    name = re.sub(r"[^\w+@.\-]", "_", unicodedata.normalize("NFC", text))
    name = re.sub(r"^[.\-]|\.$|(?<=\.)\.", "_", name).encode()[:_NAME_BYTES].decode(errors="ignore")
    return f"_{name}" if not name or _WINDOWS_DEVICES.match(name) else name


def unique_names(texts: Iterable[str]) -> dict[str, str]:
    """A safe name for each text, distinct even where case is ignored; those already safe choose first."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for text in sorted(dict.fromkeys(texts), key=lambda text: safe_name(text) != text):
        name = safe_name(text)
        if name.casefold() in taken:
            name += "_" + hashlib.sha256(text.encode()).hexdigest()[:8]
        taken.add(name.casefold())
        names[text] = name
    return names
