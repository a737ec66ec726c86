"""BCF. htslib spells out its records, which are then read as a VCF's are, with the same result."""

import os
from collections.abc import Iterator

from mmr2.errors import InputError
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.formats.vcf.reader import read_vcf
from mmr2.io.genotypes.libraries import extra, reading
from mmr2.io.text.files import CHUNK_BYTES, TextFile, existing_file
from mmr2.io.text.signatures import DAMAGE, check_bgzf_end, magic, unpacked
from mmr2.io.types import Genotypes

_COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")


def recognises(file: GenotypeFile) -> bool:
    if not os.path.isfile(os.path.expanduser(file.path)):  # noqa: PTH111, PTH113 - these never raise
        return False
    start = magic(path := existing_file(file.path))
    if start.startswith(b"\x1f\x8b"):
        try:
            with unpacked(path, os.fspath(file.path)) as stream:
                start = stream.read(4)
        except DAMAGE:
            return False
    return start.startswith(b"BCF\x02")


def read(file: GenotypeFile) -> Genotypes:
    text = _BcfText(file.path, file.options)
    if not recognises(file):
        raise text.error(None, "this is not a BCF file. Leave out --geno-format.")
    check_bgzf_end(text.path, text.name)
    return read_vcf(text, "BCF")


class _BcfText(TextFile):
    """The #CHROM line and then a line for each record."""

    def error(self, line: int | None, problem: str) -> InputError:
        return InputError(f"{self.name}{f', record {line - 1}' if line and line > 1 else ''}: {problem}")

    def _pieces(self) -> Iterator[bytes]:
        cyvcf2 = extra("cyvcf2", "bcf", self.name)
        cyvcf2.cyvcf2.set_htslib_log_level(0)
        # An absolute path, which htslib cannot take for an address.
        with reading(self.name), cyvcf2.VCF(str(self.path.resolve())) as records:
            lines, size = ["\t".join([*_COLUMNS, *records.samples]) + "\n"], 0
            for record in records:
                lines.append(str(record))
                if (size := size + len(lines[-1])) >= CHUNK_BYTES:
                    yield "".join(lines).encode()
                    lines, size = [], 0
            yield "".join(lines).encode()
