"""Reads GFF3, GTF or BED line by line. The content says which it is, whatever the file's name."""

from collections import Counter
from collections.abc import Iterator
from os import PathLike
from urllib.parse import unquote

from mmr2.errors import InputError
from mmr2.io.genes.annotation import Annotation
from mmr2.io.genes.collector import ISOFORM, Collector, Piece
from mmr2.io.genes.features import add_feature, is_gtf, place_name
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.text.files import TextFile
from mmr2.io.types import FilePath
from mmr2.wording import listed

_STRANDS = {"+": "+", "-": "-", "1": "+", "-1": "-"}
_LAST_POSITION = 2**53
_MOST_TYPES = 100


def read_annotation(path: FilePath, options: ReadOptions = DETECT) -> Annotation:
    """The genes of a GFF3, GTF or BED file, compressed or not."""
    if not isinstance(path, str | PathLike):
        raise InputError("--genes takes the path of one GFF3, GTF or BED file.")
    file, genes = TextFile(path, options), Collector()
    format, types = "", Counter[str]()
    for index, (line, cells) in enumerate(_rows(file, genes)):
        if not format and not (format := _format(cells)):
            if index == 0 and _is_header(cells):
                file.note("the first row is a header. In BED a gene begins one base after its start.")
                continue
            raise file.error(
                line,
                "this is not GFF3 or GTF, with a start and an end in columns 4 and 5, nor BED, with them in "
                "columns 2 and 3. Check that --genes names an annotation.",
            )
        if format == "BED":
            _add_bed(genes, file, line, cells)
            continue
        if len(cells) < 8:
            problem = f"a row of {format} has 9 columns, but this has {len(cells)}."
            raise file.error(line, f"{problem} The file may have been cut short.")
        span, text = _span(file, line, cells[3], cells[4]), cells[8] if len(cells) > 8 else ""
        if len(types) < _MOST_TYPES:
            types[cells[2]] += 1
        add_feature(genes, unquote(cells[0].strip()), cells[2], span, _STRANDS.get(cells[6], ""), text)
    if not len(annotation := genes.finish(file.source(format))):
        found = f", only rows of {listed(name for name, _ in types.most_common())}" if types else ""
        raise InputError(f"{file.name} holds no genes or transcripts{found}. Give the genes' annotation.")
    return annotation


def _rows(file: TextFile, genes: Collector) -> Iterator[tuple[int, list[str]]]:
    for line, text in file.lines():
        if text.startswith(("##FASTA", ">")):
            return
        if text.startswith("##sequence-region"):
            words = text.split()
            if len(words) == 4 and words[2] in ("0", "1") and words[3].isdecimal():
                genes.lengths[unquote(words[1])] = int(words[3])
        elif text.strip() and not text.lstrip().startswith(("#", "track ", "track\t", "browser ")):
            cells = text.split("\t")
            yield line, cells if len(cells) > 2 else text.split(None, 8)


def _format(cells: list[str]) -> str:
    numeric = [_position(cell) is not None for cell in cells[:5]]
    if len(cells) >= 8 and numeric[2:] == [False, True, True]:
        return "GTF" if len(cells) > 8 and is_gtf(cells[8]) else "GFF3"
    return "BED" if numeric[1:3] == [True, True] else ""


def _is_header(cells: list[str]) -> bool:
    return (
        len(cells) > 2 and "start" in cells[1].lower() and any(w in cells[2].lower() for w in ("end", "stop"))
    )


def _add_bed(genes: Collector, file: TextFile, line: int, cells: list[str]) -> None:
    if len(cells) < 3:
        raise file.error(line, "a row of BED needs a chromosome, a start and an end.")
    sequence, name, *_ = (cell.strip(' "') for cell in (cells[0], *cells[3:4], ""))
    before, end = _span(file, line, cells[1], cells[2])
    span = before + 1, max(end, before + 1)
    strand = next((cell for cell in map(str.strip, cells[3:6]) if cell in ("+", "-")), "")
    if len(cells) == 10 and ("=" in cells[9] or is_gtf(cells[9])):  # BEDOPS keeps every row of a GFF
        add_feature(genes, sequence, cells[7], span, strand, cells[9])
        return
    gene = place_name(sequence, span) if name in ("", ".", "+", "-") else name
    genes.add(Piece(sequence, gene, ISOFORM, *span, gene, strand=strand))


def _span(file: TextFile, line: int, first: str, last: str) -> tuple[int, int]:
    start, end = _position(first), _position(last)
    if start is None or end is None:
        found = first if start is None else last
        raise file.error(line, f"the position {found[:40]!r} is not a whole number of base pairs.")
    if start > end:
        file.note("some rows end before they start, and were turned round.")
        return end, start
    return start, end


def _position(cell: str) -> int | None:
    try:
        value = float(cell)  # R writes 1e+05
    except ValueError:
        return None
    return int(value) if 0 <= value < _LAST_POSITION and value.is_integer() else None
