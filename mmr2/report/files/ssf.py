"""A scan in GWAS-SSF 1.1, the GWAS Catalog's format (Hayhurst et al. 2022): a table and its metadata."""

import hashlib
import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from mmr2._version import __version__
from mmr2.errors import InputError
from mmr2.io.chromosomes import natural_order
from mmr2.io.genotypes.positions import base_pairs_in
from mmr2.notes import Note, warning
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.number_text import SCAN_DIGITS
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.wording import counted, listed

_FLAG, _SUBJECT = "--format gwas-ssf", "GWAS-SSF"
_ALLELES = ["effect_allele", "other_allele"]
_PREFIX = re.compile(r"(?i)^(chromosome|chrom|chr|ch)?[ _.-]?0*(?=[0-9]+$|[XYM]$|MT$)")
_HUMAN = {"X": "23", "Y": "24", "MT": "25", "M": "25"}
_AUTOSOMES = {str(number) for number in range(1, 23)}


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse the scans that the format cannot hold."""
    coding = options.get("coding", "additive")
    refused = {
        "--joint": options.get("joint"),
        "--interaction": options.get("interaction") is not None,
        f"--coding {coding}": coding != "additive",
        "--keep-p": options.get("keep_p") is not None,
    }
    if flags := [flag for flag, used in refused.items() if used]:
        raise InputError(
            f"{_FLAG} holds one additive effect on one trait for every marker, so it cannot go with "
            f"{' or '.join(flags)}. Leave out one of them."
        )


class Catalog:
    """Writes a study's scans. It refuses, when it is made, markers that the format cannot describe.

    Attributes
    ----------
    notes : list of Note
        What is left out, and what departs from the standard.
    """

    def __init__(self, study: Study) -> None:
        if study.genotypes is None:
            raise InputError(f"{_FLAG} is for scans, which need genotypes. Add --geno.")
        self._study, markers = study, study.marker_table
        self._codes = _chromosome_codes(markers["chrom"])
        if not (placed := self._placed(markers)).any():
            raise InputError(f"{_FLAG} needs the markers' chromosomes and positions. Add --map.")
        self._unit = base_pairs_in(study.genotypes, _FLAG)
        if not (known := placed & markers[_ALLELES].notna().all(axis=1)).any():
            raise InputError(
                f"{_FLAG} needs both alleles of each marker, which {study.genotypes.source.name} does not "
                "name. Give genotypes that do, such as VCF, PLINK or HapMap, or use --format tsv."
            )
        self.notes = self._cautions(markers[known], int((~known).sum()), study.genotypes.map_unit)

    def write(self, scan: Scan, table: pd.DataFrame, folder: ResultFolder, stem: str) -> None:
        rows, name = self._rows(table), f"{stem}.tsv"
        folder.write_table(path := f"gwas-ssf/{name}", rows, digits=SCAN_DIGITS)
        with (folder.path / path).open("rb") as stream:
            md5 = hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
        metadata = self._metadata(scan, name, md5, len(table) - len(rows))
        folder.write_bytes(f"{path}-meta.yaml", metadata.encode())

    def _placed(self, markers: pd.DataFrame) -> pd.Series:
        return markers["chrom"].isin(list(self._codes)) & (markers["pos"].fillna(0) > 0).astype(bool)

    def _cautions(self, markers: pd.DataFrame, lacking: int, unit: str) -> list[Note]:
        notes, submit = [], "The Catalog's validator will refuse the file, but other programs may read it."
        if lacking:
            text = f"GWAS-SSF leaves out {counted(lacking, 'marker')} without a place or both alleles."
            notes.append(warning(text, "The tables in scan/ have them.", subject=_SUBJECT))
        codes = {self._codes[name] for name in markers["chrom"].unique()}
        if foreign := natural_order(codes - _AUTOSOMES - set(_HUMAN.values())):
            text = f"GWAS-SSF has only the human chromosomes 1 to 25. Written as named: {listed(foreign)}."
            notes.append(warning(text, submit, subject=_SUBJECT))
        elif not codes >= _AUTOSOMES:
            text = "The GWAS Catalog is for human studies: its validator wants all of chromosomes 1 to 22."
            notes.append(Note(text, subject=_SUBJECT))
        alleles = pd.concat([markers[side].drop_duplicates() for side in _ALLELES]).drop_duplicates()
        if len(odd := alleles[~alleles.str.fullmatch("[ACGTacgt]+")]):
            text = f"GWAS-SSF has only alleles of A, C, G and T. Written as named: {listed(odd)}."
            notes.append(warning(text, submit, subject=_SUBJECT))
        if self._unit > 1:
            text = f"GWAS-SSF's positions are converted from {unit}, and are no finer than the map."
            notes.append(warning(text, "To match markers by position, give a map in bp.", subject=_SUBJECT))
        return notes

    def _rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The eight mandatory columns in their order, with no gaps, sorted by place."""
        logistic = "log_odds" in table
        with np.errstate(over="ignore"):
            effect = {"odds_ratio": np.exp(table["log_odds"])} if logistic else {"beta": table["beta"]}
        numbers = pd.DataFrame(effect | {"standard_error": table["log_odds_se" if logistic else "se"]})
        numbers = numbers.join(table[["effect_allele_frequency", "p_value"]])
        kept = self._placed(table) & table[_ALLELES].notna().all(axis=1) & np.isfinite(numbers).all(axis=1)
        table = table[kept]
        place = {
            "chromosome": table["chrom"].map(self._codes).astype(str),
            "base_pair_location": (table["pos"].astype(float) * self._unit).round().astype(np.int64),
        }
        rows = pd.DataFrame(place).join([table[_ALLELES], numbers[kept]])
        if (is_rsid := table["marker"].str.fullmatch("rs[0-9]+", na=False)).any():
            rows["rsid"] = table["marker"].where(is_rsid, "#NA")
        rows["n"], rows["marker"] = table["n"], table["marker"].fillna("#NA")
        rank = {code: index for index, code in enumerate(natural_order(self._codes.values()))}
        return rows.iloc[np.lexsort((rows["base_pair_location"], rows["chromosome"].map(rank)))]

    def _metadata(self, scan: Scan, name: str, md5: str, left_out: int) -> str:
        study, data = self._study, self._study.trait_data(scan.trait)
        sample: dict[str, object] = {"sample_size": scan.n, "sample_ancestry_category": ["NR"]}
        said = [
            f"Model {scan.model}. Markers with a minor allele frequency under {study.options.maf:g} are out."
        ]
        if scan.family == "binomial":
            cases = int((data.y == data.y.max()).sum())
            said.append(
                "odds_ratio is for the trait's higher value; standard_error is that of its logarithm."
            )
            if len(data.y) == scan.n:  # otherwise the scan left out some, such as copies of a line
                sample |= {"case_control_study": True, "case_count": cases, "control_count": scan.n - cases}
        if scan.transform != "none":
            said.append(f"Effects are for the trait transformed by {scan.transform}.")
        said.append(f"p_value is from mmr2's {scan.options.method} test, so effect / error need not give it.")
        said += [f"{counted(left_out, 'row')} without a test, a place or alleles left out."] * bool(left_out)
        adjusted = [*data.null_design.columns[1:], *scan.options.condition]
        fields = {
            "genome_assembly": "NR",
            "coordinate_system": "1-based",
            "genotyping_technology": ["NR"],
            "trait_description": [scan.trait],
            "samples": [sample],
            **({"adjusted_covariates": adjusted} if adjusted else {}),
            "analysis_software": f"mmr2 {__version__}",
            "author_notes": " ".join([*said, *self.notes]),
            "data_file_name": name,
            "file_type": "GWAS-SSF v1.1.0",
            "data_file_md5sum": md5,
            "is_harmonised": False,
            "is_sorted": True,
        }
        lines = [
            "# mmr2 cannot know what stands as NR (not reported), and assumes that positions count from 1.",
            *(f"{key}: {_yaml(value)}" for key, value in fields.items()),
            f"date_metadata_last_modified: {datetime.now(UTC).date()}",
        ]
        return "\n".join(lines) + "\n"


def _yaml(value: object) -> str:
    """JSON is YAML, once the characters that YAML forbids or takes for line ends are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)


def _chromosome_codes(names: pd.Series) -> dict[str, str]:
    """chr01 is 1, and 0 is no place. X, Y and MT get their numbers only beside exactly 22 autosomes."""
    codes = {name: _PREFIX.sub("", name) for name in names.dropna().unique()}
    codes = {name: code for name, code in codes.items() if code != "0"}
    if {code for code in codes.values() if code.isdecimal()} == _AUTOSOMES:
        return {name: _HUMAN.get(code.upper(), code) for name, code in codes.items()}
    return codes
