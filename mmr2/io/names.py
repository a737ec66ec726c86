"""What people call their columns."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SAMPLE = _words(
    "id iid ids taxa taxon sample samples sampleid samplename name names line lines lineid linename genotype "
    "genotypes genotypeid geno gid accession accessions accessionid accessionname ecotype ecotypeid ind "
    "indiv individual individuals individualid indid animal animalid strain variety varietyid cultivar clone "
    "hybrid entry subject subjectid germplasm germplasmname eid"
)
MARKER = _words(
    "marker markers markerid markername snp snps snpid snpname snpnames rs rsid locus loci variant variantid "
    "probe probeid probesetid"
)
CHROMOSOME = _words("chr chrom chromosome chromosomes chrm chrid lg linkagegroup scaffold contig")
POSITION = _words("pos position positions bp ps posbp positionbp basepair physicalposition")
MARKER_FIELDS = {
    "marker": MARKER,
    "chrom": CHROMOSOME,
    "pos": POSITION,
    "effect": _words("effectallele alt altallele minor minorallele counted countedallele a1"),
    "other": _words("otherallele ref refallele major majorallele a2"),
}
MARKER_DETAILS = _words("alleles allele allele0 allele1 allele2 cm strand fragment maf qual filter info gene")

_ID_SUFFIX = re.compile(r"(?i:^[fis]?id|[ ._-]id)$|[a-z](ID|Id)$")


def key(name: str) -> str:
    """A column name without case or punctuation."""
    return re.sub(r"[\W_]+", "", name.lower())


def names_an_id(name: str) -> bool:
    """Whether a name such as ``ecotype_id`` or ``FID`` marks a column as identifiers."""
    return _ID_SUFFIX.search(name.lstrip("#")) is not None


def names_samples(name: str) -> bool:
    """Whether a column of this name is likely to hold sample IDs."""
    return key(name) in SAMPLE or names_an_id(name) or name.lower() in ("<trait>", "<phenotype>")


def r_name(name: str) -> str:
    """What R's make.names does to a column name."""
    return re.sub(r"[^\w.]", ".", name if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X" + name)
