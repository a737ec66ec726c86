"""Options that override what the readers detect."""

import codecs
from dataclasses import dataclass

from mmr2.errors import InputError

WHITESPACE = " "
"""The separator that stands for any run of spaces and tabs."""

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "bar": "|", "whitespace": WHITESPACE}
_SEPARATOR_ALIASES = {**SEPARATORS, "\\t": "\t", "space": WHITESPACE}

CHOICES = {
    "decimal": (".", ","),
    "geno_format": ("bed", "vcf", "hapmap", "raw", "bimbam", "numeric", "letters"),
    "kinship_format": ("square", "triangle", "pairs", "grm", "rel", "spagedi"),
    "markers_in": ("rows", "columns"),
    "geno_coding": ("dosage", "centred", "proportion"),
    "alleles_from": ("column", "calls"),
    "vcf_field": ("GT", "DS"),
}
MAX_PLOIDY = 16


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read the inputs of one run. Whatever is left unset is detected, file by file.

    Attributes
    ----------
    id_column
        Name of the column of sample IDs, in the tables that have a column of that name. For tables
        without a header, its number from "1", or "none".
    separator
        One character, or "tab", "comma", "semicolon", "bar" or "whitespace". It applies to the
        files in which it occurs.
    decimal
        "." or ",".
    encoding
        For text that is neither UTF-8 nor marked as UTF-16 or UTF-32. The default is cp1252.
    header
        Whether tables of traits, covariates, Q and P begin with a row of column names.
    na_values
        Further codes for a missing value. Numeric codes other than negative ones do not apply to genotypes
        that they could be dosages of.
    real_values
        Codes such as "-9" or "NA" that are to be taken as they stand, not as missing.
    sheet
        Name of the worksheet, in the workbooks that have it.
    geno_format, kinship_format
        One of `CHOICES`.
    markers_in
        "rows" or "columns", for a table of genotypes.
    geno_coding
        Of numeric genotypes: "dosage" (0 to ploidy), "centred" (-1/0/1) or "proportion" (0 to 1).
    alleles_from
        Where a HapMap marker's calls disagree with its ``alleles`` column: "column" (the default) counts the
        second allele stated there, and "calls" goes by the alleles that occur.
    vcf_field
        "GT" or "DS". The default is GT where the first record has it.
    ploidy
        Copies of each chromosome.
    """

    id_column: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    na_values: tuple[str, ...] = ()
    real_values: tuple[str, ...] = ()
    sheet: str | None = None
    geno_format: str | None = None
    kinship_format: str | None = None
    markers_in: str | None = None
    geno_coding: str | None = None
    alleles_from: str | None = None
    vcf_field: str | None = None
    ploidy: int | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{flag} is {value!r}; use one of {', '.join(map(repr, allowed))}.")
        for name in ("na_values", "real_values"):
            object.__setattr__(self, name, as_codes(getattr(self, name)))
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.ploidy is not None and self.ploidy not in range(1, MAX_PLOIDY + 1):
            raise InputError(f"--ploidy is {self.ploidy!r}; use a whole number from 1 to {MAX_PLOIDY}.")
        if self.encoding is not None:
            _check_encoding(self.encoding)


def as_codes(given: object) -> tuple[str, ...]:
    """One missing code or several, as text."""
    if given is None:
        return ()
    codes = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return tuple(str(code).strip() for code in codes)


def _separator(given: str) -> str:
    separator = _SEPARATOR_ALIASES.get(given.lower(), given)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(f"--separator is {given!r}; use one character or one of {', '.join(SEPARATORS)}.")
    return separator


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding is {name!r}, which is not known; try cp1252, cp1250 or gbk.") from None


DETECT = ReadOptions()
