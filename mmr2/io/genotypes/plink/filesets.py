"""Genotypes in several files with one prefix, any of which stands for the set."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from mmr2.errors import InputError
from mmr2.io.text.files import existing_file
from mmr2.io.text.signatures import is_bgen, magic

MEMBERS = {
    "bed": (".bed", ".bim", ".fam"),
    "pgen": (".pgen", ".pvar", ".psam", ".bim", ".fam"),
    "bgen": (".bgen", ".sample"),
    "ped": (".ped", ".map"),
    "tped": (".tped", ".tfam"),
}
"""By format, the suffix of the calls and then the others. A prefix stands for the first that is there."""
COMPRESSED = (".gz", ".zst", ".bz2", ".xz")


class Fileset(NamedTuple):
    """A format, and the path that its files have in common."""

    format: str
    prefix: str
    named: Path | None = None
    """The file of calls, where it was given itself."""

    def find(self, *suffixes: str) -> Path | None:
        """The first member with one of these suffixes, compressed or not."""
        for suffix in suffixes:
            for name in (
                self.prefix + case + end for end in ("", *COMPRESSED) for case in (suffix, suffix.upper())
            ):
                if os.path.isfile(name):  # noqa: PTH113 - unlike Path's, it never raises
                    return Path(name)
        return None

    def member(self, *suffixes: str) -> Path:
        """As `find`, for a member that must be there."""
        if found := self.find(*suffixes):
            return existing_file(found)
        *first, last = MEMBERS[self.format][:3]
        raise InputError(
            f"{self.prefix}{suffixes[0]} does not exist. These genotypes are a {', a '.join(first)} and a "
            f"{last} side by side."
        )

    @property
    def calls(self) -> Path:
        """The file of calls, which may not exist."""
        suffix = MEMBERS[self.format][0]
        return self.named or self.find(suffix) or Path(self.prefix + suffix)


def split_suffix(path: str) -> tuple[str, str]:
    """A path without its last suffix, and that in lower case. One of compression is passed over."""
    packed = "|".join(map(re.escape, COMPRESSED))
    found = re.fullmatch(rf"(?is)(.+?)(\.[^./\\]+)(?:{packed})?", path)
    return (found[1], found[2].lower()) if found else (path, "")


def fileset_of(source: str | os.PathLike[str], wanted: str | None = None) -> Fileset | None:
    """The set that a member or a prefix stands for, if any. ``wanted`` rules out the other formats."""
    name, formats = os.path.expanduser(source), [wanted] if wanted else list(MEMBERS)  # noqa: PTH111
    (prefix, suffix), is_file = split_suffix(name), os.path.isfile(name)  # noqa: PTH113
    for format in formats:
        if suffix == MEMBERS[format][0]:
            return Fileset(format, prefix, Path(name) if is_file else None)
    sets = [Fileset(format, prefix) for format in formats if suffix in MEMBERS[format]]
    if is_file and not sets:
        format = wanted or _by_content(existing_file(name)) or ""
        return Fileset(format, prefix, Path(name)) if format else None
    candidates = sets if is_file else [*(Fileset(format, name) for format in formats), *sets]
    whole = (fileset for fileset in candidates if fileset.find(MEMBERS[fileset.format][0]))
    # A lone .map or .sample may be some other table.
    return next(whole, sets[0] if sets and suffix not in (".map", ".sample") else None)


def _by_content(path: Path) -> str | None:
    start = magic(path, 20)
    if start.startswith(b"\x6c\x1b"):
        return "bed" if start[2:3] <= b"\x01" else "pgen"
    return "bgen" if is_bgen(start) else None


def is_of_format(source: str | os.PathLike[str], format: str) -> bool:
    """Whether a path stands for a set of this format."""
    return (fileset := fileset_of(source)) is not None and fileset.format == format


def open_fileset(source: str | os.PathLike[str], format: str, ploidy: int | None = None) -> Fileset:
    """The set of a known format, whose calls exist. They must be diploid if a ``ploidy`` is given."""
    fileset = fileset_of(source, format) or Fileset(format, os.fspath(source))
    calls = fileset.named or fileset.member(MEMBERS[format][0])
    if ploidy not in (None, 2):
        raise InputError(f"{calls} holds diploid calls, but --ploidy is {ploidy}. Leave it out.")
    return fileset._replace(named=existing_file(calls))
