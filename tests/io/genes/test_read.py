import gzip
import re
import tracemalloc
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from mmr2 import InputError
from mmr2.io.genes import collector, labels
from mmr2.io.genes.read import read_annotation
from mmr2.io.text import files


def every_gene(annotation):
    parts = [
        annotation.between(key, 0, np.inf).assign(chrom=annotation.names[key]) for key in annotation.genes
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.fixture
def read(tmp_path):
    """Genes as tuples, from text with | for a tab."""

    def genes(text):
        (path := tmp_path / "genes.txt").write_bytes(text.replace("|", "\t").encode())
        table = every_gene(read_annotation(path)).astype(object).fillna("")
        return [tuple(row) for row in table.drop(columns="chrom").to_numpy()]

    return genes


def test_ensembl_genes_equal_a_plain_reading(shared):
    path = shared / "data/annotation/arabidopsis_genes.gff3.gz"
    rows = pd.read_csv(path, sep="\t", skiprows=1, header=None, dtype={0: str}, quoting=3)
    rows.index = rows[8].str.extract("ID=gene:([^;]+)")[0]
    genes = every_gene(read_annotation(path)).set_index("gene").loc[rows.index]
    assert len(genes) == 27_655
    assert (genes[["chrom", "start", "end", "strand"]].to_numpy() == rows[[0, 3, 4, 6]].to_numpy()).all()
    assert genes["name"].isna().sum() == 14_519
    assert genes.loc["AT1G01010", "description"] == unquote(rows[8].iloc[0].partition("description=")[2])


def test_tair_has_genes_of_three_types_and_no_transcripts(shared):
    annotation = read_annotation(shared / "data/annotation/tair10_excerpt.gff")
    genes = every_gene(annotation)
    assert len(genes) == 144 + 7 + 1
    assert genes["gene"].str.fullmatch(r"AT[1-5CM]G\d{5}").all()
    assert annotation.lengths == dict.fromkeys([*"12345", "pt", "mt"], 100_000)


def test_a_gtf_without_gene_rows(shared):
    annotation = read_annotation(shared / "data/annotation/worm_no_gene_rows.gtf")
    assert annotation.source.format == "GTF"
    assert every_gene(annotation).iloc[:, :5].to_numpy().tolist() == [
        ["Y74C9A.6", "Y74C9A.6", 3747, 3909, "-"],
        ["B0019.1", "amx-2", 12_759_579, 12_764_949, "-"],
    ]


def test_genes_without_an_id_or_sharing_one(shared):
    genes = every_gene(read_annotation(shared / "data/annotation/ncbi_escapes.gff3"))
    assert list(genes["gene"]) == [f"MSMEG_{number:04}" for number in (13, 1072, 3535, 4374, 4459)]
    assert list(genes["end"]) == [13301, 1138550, 3598112, 4461672, 4540344]
    assert "permease protein FepG; this gene" in genes["description"][0]
    assert list(genes["description"][1:]) == ["agmatinase"] * 4


CASES = {
    "ncbi": (
        "1|x|gene|10|90|.|+|.|ID=gene-ABC;Name=abc\n"
        "1|x|mRNA|10|90|.|+|.|ID=rna-1;Parent=gene-ABC;product=a%2Cb\n"
        "1|x|CDS|10|90|.|+|.|ID=cds-1;Parent=rna-1\n1|x|miRNA|10|30|.|+|.|ID=rna-2;Parent=rna-1\n",
        [("ABC", "abc", 10, 90, "+", "a,b")],
    ),
    "children first": (
        "1|x|mRNA|10|90|.|-|.|ID=t;Parent=g\n1|x|gene|5|95|.|-|.|ID=g;locus_tag=L1;Name=n\n",
        [("L1", "n", 5, 95, "-", "")],
    ),
    "transcripts alone": (
        "1|x|mRNA|10|90|.|+|.|ID=t1;geneID=g\n1|x|mRNA|20|99|.|+|.|ID=t2;geneID=g\n"
        "1|x|mRNA|200|300|.|?|.|ID=u\n",
        [("g", "", 10, 99, "+", ""), ("u", "", 200, 300, "", "")],
    ),
    "one ID on two genes": (
        "1|x|gene|10|90|.|+|.|ID=g\n1|x|gene|10|90|.|+|.|ID=g\n1|x|gene|900|990|.|+|.|ID=g\n",
        [("g", "", 10, 90, "+", ""), ("g", "", 900, 990, "+", "")],
    ),
    "marks, CRLF and sequence": (
        "\ufeff##gff-version 3\r\n\r\n"
        "1|x|ncRNA_gene|1e+05|200000|.|+|.|ID=g; Name=é;\r\n###\r\n##FASTA\r\n>1\r\nAC",
        [("g", "é", 100_000, 200_000, "+", "")],
    ),
    "spaces, reversed": ("1 x gene 90 10 . - . ID=g;Note=two words\n", [("g", "", 10, 90, "-", "two words")]),
    "no attributes": ("1|x|gene|10|90|.|+|.\n", [("1:10-90", "", 10, 90, "+", "")]),
    "gtf": (
        '1|x|gene|10|90|.|+|.|gene_id "g"; gene "n"; note "a=b; c";\n1|x|exon|10|20|.|+|.|gene_id "g";\n',
        [("g", "n", 10, 90, "+", "a=b; c")],
    ),
    "gtf without quotes": ("1|x|exon|10|90|.|+|.|gene_id g; gene_name n\n", [("g", "n", 10, 90, "+", "")]),
    "gtf copies far apart": (
        '1|x|exon|10|90|.|+|.|gene_id "g";\n1|x|exon|9000010|9000090|.|+|.|gene_id "g";\n',
        [("g", "", 10, 90, "+", ""), ("g", "", 9_000_010, 9_000_090, "+", "")],
    ),
    "augustus": (
        '1|x|gene|10|90|.|+|.|g1\n1|x|transcript|10|90|.|+|.|g1.t1\n1|x|CDS|10|50|.|+|0|gene_id "g1";\n',
        [("g1", "", 10, 90, "+", "")],
    ),
    "bed3": ("track name=x\nbrowser hide all\n1 0 90\n", [("1:1-90", "", 1, 90, "", "")]),
    "bed12 isoforms": (
        "1|9|90|g|0|-|9|90|0|1|81,|0,\n1|19|99|g|0|-|9|90|0|1|80,|0,\n1|500|600|g|0|-|9|90|0|1|80,|0,\n",
        [("g", "", 10, 99, "-", ""), ("g", "", 501, 600, "-", "")],
    ),
    "bed with a header": ("chrom|start|end|name\n1|9|90|007\n", [("007", "", 10, 90, "", "")]),
    "bed from gff": (
        "1|9|90|g|.|+|x|gene|.|ID=g;Name=n\n1|9|20|e|.|+|x|exon|.|Parent=t\n",
        [("g", "n", 10, 90, "+", "")],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_dialects(read, case):
    text, expected = CASES[case]
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no genes"),
        ("1|x|match|1|9|.|+|.|ID=a\n", "only rows of 'match'"),
        ("1|x|gene|1|9|.|+|.|ID=a\n1|x|gene|20", "line 2: a row of GFF3 has 9 columns, but this has 4"),
        ("1|x|gene|1|9|.|+|.|ID=a\n1|x|gene|2.5|9|.|+|.|ID=b\n", "line 2: the position '2.5'"),
        ("1|0|9\n1|5\n", "line 2: a row of BED"),
        ("#CHROM|POS\n1|100|rs1|A|G|.|PASS|.\n", "line 2: this is not GFF3 or GTF"),
        ("1|rs1|0|100|A|G\n", "this is not GFF3 or GTF"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


def test_a_truncated_archive_is_refused(tmp_path):
    rows = "".join(f"1\t{start}\t{start + 9}\tg{start}\n" for start in range(5000))
    (path := tmp_path / "genes.bed.gz").write_bytes(gzip.compress(rows.encode())[:-200])
    with pytest.raises(InputError, match="truncated"):
        read_annotation(path)


@pytest.mark.parametrize("gene_rows", [True, False])
def test_the_order_of_rows_does_not_matter(read, monkeypatch, gene_rows):
    monkeypatch.setattr(collector, "_OPEN_GENES", collector.PER_BLOCK)
    monkeypatch.setattr(labels, "MEMORY_BYTES", 3000)
    rows, expected = [], []
    for number, start in enumerate(range(1, 150_000, 100)):
        parts = [("exon", 0, 9), ("exon", 20, 29), ("exon", 150, 160), *[("gene", 0, 160)] * gene_rows]
        rows += [f'1|x|{type}|{start + a}|{start + b}|.|+|.|gene_id "g{number}";\n' for type, a, b in parts]
        expected.append((f"g{number}", "", start, start + 160, "+", ""))
    assert read("".join(np.random.default_rng(0).permutation(rows))) == expected


def test_searches_equal_brute_force(tmp_path):
    rng = np.random.default_rng(0)
    start = rng.integers(1, 10_000, 100)
    end = start + rng.geometric(0.02, 100) * rng.choice([1, 1, 1, 9], 100)
    (path := tmp_path / "genes.bed").write_text(
        "".join(map("1\t{}\t{}\tg{}\n".format, start - 1, end, range(100)))
    )
    genes = read_annotation(path).genes["1"]
    for position in rng.integers(0, 12_000, 200):
        distances = np.maximum(np.maximum(start - position, position - end), 0)
        found = genes.overlapping(position - 50, position + 50)
        assert sorted(genes.distances(found, position)) == sorted(distances[distances <= 50])
        assert genes.distances(np.array([genes.nearest(position)]), position) == distances.min()


def test_memory_is_a_small_part_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "_OPEN_GENES", collector.PER_BLOCK)
    monkeypatch.setattr(files, "CHUNK_BYTES", 2**15)
    row = "1\tx\tgene\t{0}\t{0}\t.\t+\t.\tID=g{0};description=" + "a long story " * 50 + "\n"
    (path := tmp_path / "genes.gff3").write_text("".join(map(row.format, range(1, 10_001))))
    tracemalloc.start()
    count, (_, peak) = len(read_annotation(path)), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 10_000
    assert peak < path.stat().st_size / 3
