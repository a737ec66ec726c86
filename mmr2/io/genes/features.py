"""What a row of GFF3 or GTF says about a gene or a sequence."""

import re
from functools import lru_cache
from urllib.parse import unquote

from mmr2.io.genes.collector import PART, WHOLE, Collector, Piece

_GFF3 = re.compile(r'\s*"?[^\s=";]+=')
_GTF_PAIR = re.compile(r'([^\s;"]+)\s+(?:"([^"]*)"|([^;]*))')
_GENE_ID = re.compile(r'(?<!\w)gene_id\s+"?([^";]+)')
_PARENT = re.compile(r"(?<!\w)Parent=([^;,]+)")
_ID_PREFIX = re.compile(r"^[Gg]ene[:-](?=.)")
_SEQUENCES = frozenset({"region", "chromosome", "scaffold", "supercontig", "contig", "chromosome_arm"})
_ORGANELLES = ("mitochondrion", "chloroplast", "plastid")
_IDS = ("gene_id", "geneID", "locus_tag")
_GENE_NAMES = ("gene_name", "symbol", "gene_symbol", "gene")
_DESCRIPTIONS = ("description", "product", "Description", "full_name", "Note", "note")
_SEQUENCE, _GENE, _MESSENGER, _PRODUCT, _OTHER = range(5)


def add_feature(
    genes: Collector, sequence: str, type: str, span: tuple[int, int], strand: str, text: str
) -> None:
    """``text`` is the ninth column, whose syntax says which format the row is in."""
    role = _role(type)
    if not _GFF3.match(text):
        _add_gtf(genes, sequence, role, span, strand, text)
    elif role == _SEQUENCE:
        _add_sequence(genes, sequence, span, _gff3_attributes(text))
    elif role != _OTHER:
        _add_gff3(genes, sequence, type, role, span, strand, text)


def is_gtf(text: str) -> bool:
    return not _GFF3.match(text) and bool(_GTF_PAIR.search(text))


@lru_cache(1024)
def _role(type: str) -> int:
    type = type.lower()
    if type in _SEQUENCES:
        return _SEQUENCE
    if type in ("gene", "pseudogene") or type.endswith("_gene"):
        return _GENE
    if type in ("mrna", "transcript"):
        return _MESSENGER
    return _PRODUCT if type == "cds" or type.endswith(("rna", "_transcript")) else _OTHER


def _add_gff3(
    genes: Collector, sequence: str, type: str, role: int, span: tuple[int, int], strand: str, text: str
) -> None:
    parent = unquote(found[1]).strip() if (found := _PARENT.search(text)) else ""
    if role == _GENE and parent and type.lower() not in ("gene", "pseudogene"):
        role = _PRODUCT  # TAIR's mRNA_TE_gene is a transcript
    # The parent of a CDS or a mature miRNA is mostly a transcript, which must not pass for a gene.
    if role == _PRODUCT and parent and genes.find(sequence, parent) is None:
        return
    values = _gff3_attributes(text)
    known_as, own = _first(values, _IDS), values.get("ID", "")
    if role == _GENE:
        key, name = own or known_as, _first(values, ("symbol", "Name", *_GENE_NAMES))
    else:
        key, name = parent or known_as or own, _first(values, _GENE_NAMES)
        name = name or ("" if parent else values.get("Name", ""))
    key = key or name or place_name(sequence, span)
    gene, kind = _ID_PREFIX.sub("", known_as or key), WHOLE if role == _GENE else PART
    genes.add(Piece(sequence, key, kind, *span, gene, name, strand, _first(values, _DESCRIPTIONS)))


def _add_gtf(
    genes: Collector, sequence: str, role: int, span: tuple[int, int], strand: str, text: str
) -> None:
    found = _GENE_ID.search(text)
    if found and role != _GENE and (known := genes.find(sequence, found[1].strip())):
        # Most rows only repeat their gene's labels.
        describes = not known.description and role != _OTHER and 'product "' in text
        if known.reaches(*span, PART) and not describes:
            known.stretch(*span)
            return
    values = {name: (quoted or bare).strip() for name, quoted, bare in reversed(_GTF_PAIR.findall(text))}
    key = _first(values, (*_IDS, "gene_name", "Gene", "name", "transcript_id"))
    if role == _GENE and not key:  # AUGUSTUS writes the ID alone
        key = text.strip(" ;.") if not values else ""
        key = key or place_name(sequence, span)
    if key:
        name, description = _first(values, _GENE_NAMES), _first(values, _DESCRIPTIONS)
        kind = WHOLE if role == _GENE else PART
        genes.add(Piece(sequence, key, kind, *span, _ID_PREFIX.sub("", key), name, strand, description))


def _add_sequence(genes: Collector, sequence: str, span: tuple[int, int], values: dict[str, str]) -> None:
    if span[0] != 1:
        return
    genes.lengths[sequence] = max(span[1], genes.lengths.get(sequence, 0))
    names, genome = values.get("Alias", "").split(","), values.get("genome", "")
    # NCBI also gives chromosome= to a chromosome's unplaced scaffolds, whose positions are their own.
    if genome in _ORGANELLES:
        names.append(genome)
    elif genome in ("", "chromosome") and values.get("map") != "unlocalized":
        names.append(_first(values, ("chromosome", "linkage-group", "Name")))
    for name in filter(None, names):
        genes.aliases.setdefault(name, set()).add(sequence)


def _gff3_attributes(text: str) -> dict[str, str]:
    text = text.strip()
    pairs = (part.partition("=") for part in (text[1:-1] if text[0] == '"' else text).split(";"))
    return {name.strip(): _plain(value) for name, _, value in pairs}


def _plain(value: str) -> str:
    value = " ".join(unquote(value).split()) if "%" in value else value.strip()
    return value[1:-1] if value[:1] == value[-1:] == '"' else value


def _first(values: dict[str, str], names: tuple[str, ...]) -> str:
    for name in names:
        if value := values.get(name):
            return value
    return ""


def place_name(sequence: str, span: tuple[int, int]) -> str:
    """For a gene without any ID."""
    return f"{sequence}:{span[0]}-{span[1]}"
