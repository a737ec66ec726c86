"""Options that override what the readers detect."""

import codecs
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from mmr2.declared import Options, file_option, option
from mmr2.errors import InputError
from mmr2.io.scopes import as_id_map, as_texts, scope_of, values_for

if TYPE_CHECKING:
    from mmr2.io.types import IdMapSource

WHITESPACE = " "
"""The separator that stands for any run of spaces and tabs."""

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "bar": "|", "whitespace": WHITESPACE}
_SEPARATOR_ALIASES = {**SEPARATORS, "\\t": "\t", "space": WHITESPACE}

GENOTYPE_FORMATS = (
    *("pgen", "bgen", "bcf", "bed", "ped", "tped", "vcftools", "vcf", "illumina", "axiom", "dart"),
    *("hapmap", "traw", "raw", "tassel", "blupf90", "rqtl", "bimbam"),
)
"""The modules of ``genotypes/formats``, in the order in which they are asked whether they know a file."""
KINSHIP_FORMATS = ("square", "triangle", "pairs", "grm", "rel", "spagedi")
MAX_PLOIDY = 16


@dataclass(frozen=True, kw_only=True)
class TableOptions(Options):
    """What bears on any table."""

    id_column: str | tuple[str, ...] | None = option(
        None,
        "The column of IDs, in tables that have it. Without a header, its number from 1, or none. "
        "pheno=COLUMN is for that input alone, and can be repeated for others.",
        "COLUMN",
    )
    id_pattern: str | None = option(
        None, "Cut IDs out of longer names: its first group, or else the match, is the ID.", "REGEX"
    )
    id_map: "IdMapSource | None" = file_option(
        "Renames IDs: the old name, then the new one. geno=FILE renames them in that input alone."
    )
    trait_column: str | None = option(None, "In a long table, the column that names the trait.", "COLUMN")
    value_column: str | None = option(None, "In a long table, the column that holds its value.", "COLUMN")
    separator: str | None = option(
        None,
        "tab, comma, semicolon, bar, whitespace, or a character. It applies to the files in which it occurs.",
        "TEXT",
    )
    decimal: str | None = option(None, "The decimal mark.", choices=(".", ","))
    encoding: str | None = option(None, "For text that is not Unicode; by default cp1252.", "NAME")
    header: bool | None = option(
        None, "Whether tables of traits, covariates, Q and P start with column names."
    )
    na_values: tuple[str, ...] = option(
        (),
        "A further missing code; pheno=0 or geno=9 is for that input alone. A number that could be a dosage "
        "does not apply to genotypes.",
        "CODE",
    )
    real_values: tuple[str, ...] = option(
        (), "A code, such as -9 or NA, that is a value and not missing.", "CODE"
    )
    sheet: str | None = option(None, "The worksheet, in the workbooks that have it.", "NAME")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(TableOptions):
    """How to read the inputs of one run. Whatever is left unset is detected, file by file."""

    geno_format: str | None = option(
        None, "The format of the genotypes.", choices=(*GENOTYPE_FORMATS, "numeric", "letters")
    )
    kinship_format: str | None = option(None, "The format of the kinship.", choices=KINSHIP_FORMATS)
    markers_in: str | None = option(None, "Which way round a genotype table is.", choices=("rows", "columns"))
    geno_coding: str | None = option(
        None,
        "Numeric genotypes: 0 to ploidy, -1/0/1, 0 to 1, or 1/2/3.",
        choices=("dosage", "centred", "proportion", "shifted"),
    )
    alleles_from: str | None = option(
        None,
        "What decides where HapMap calls and alleles disagree. By default the column's second allele is "
        "counted.",
        choices=("column", "calls"),
    )
    vcf_field: str | None = option(None, "By default GT, where the VCF has it.", choices=("GT", "DS"))
    min_depth: int = option(0, "VCF and BCF calls with fewer reads are missing.", least=0)
    map_unit: str | None = option(None, "The unit of marker positions.", choices=("bp", "kb", "Mb", "cM"))
    ploidy: int | None = option(None, "Copies of each chromosome.")

    def __post_init__(self) -> None:
        for name in ("na_values", "real_values"):
            object.__setattr__(self, name, as_texts(getattr(self, name), name))
        object.__setattr__(self, "id_column", _id_columns(self.id_column))
        object.__setattr__(self, "id_map", as_id_map(self.id_map))
        if self.id_pattern is not None:
            _check_pattern(self.id_pattern)
        if self.ploidy is not None and self.ploidy not in range(1, MAX_PLOIDY + 1):
            raise InputError(f"--ploidy is {self.ploidy!r}; use a whole number from 1 to {MAX_PLOIDY}.")
        super().__post_init__()
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.encoding is not None:
            _check_encoding(self.encoding)

    def for_input(self, role: str) -> Self:
        """Without what was given for other inputs alone."""
        return replace(
            self,
            na_values=tuple(self._missing_codes(role)),
            real_values=tuple(values_for(role, self.real_values)),
            id_column=next(iter(values_for(role, as_texts(self.id_column, ""))), None),
            id_pattern=next(iter(values_for(role, [self.id_pattern])), None),
            id_map=next(iter(values_for(role, [self.id_map])), None),
        )

    def _missing_codes(self, role: str) -> list[str]:
        """A code for all inputs that could be a dosage must be meant for the traits."""
        own = values_for(role, self.na_values, shared=False)
        dosage = [
            code
            for code in self.na_values
            if re.fullmatch(r"[0-9]+(\.0*)?", code) and float(code) <= (self.ploidy or 2)
        ]
        return [
            code
            for code in values_for(role, self.na_values)
            if role != "geno" or code in own or code not in dosage
        ]

    def names_id_column_of(self, role: str) -> bool:
        """Whether --id-column was given for this input alone."""
        return bool(values_for(role, as_texts(self.id_column, ""), shared=False))


def _id_columns(given: object) -> str | tuple[str, ...] | None:
    names = as_texts(given, "id_column")
    if len({scope_of(name)[0] for name in names}) < len(names):
        raise InputError(
            "--id-column is given twice for the same input. Say which each is for, as in "
            f"--id-column pheno={scope_of(names[0])[1]} --id-column covariates={scope_of(names[-1])[1]}."
        )
    return names if len(names) > 1 else next(iter(names), None)


def _check_pattern(given: str) -> None:
    try:
        re.compile(scope_of(given)[1])
    except (re.error, TypeError) as error:
        raise InputError(f"--id-pattern {given!r} is not a regular expression: {error}.") from None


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
