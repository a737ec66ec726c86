import pandas as pd
import pytest

from mmr2 import InputError
from mmr2.io.genes.matching import match_chromosomes
from mmr2.io.genes.read import read_annotation


@pytest.fixture
def match(tmp_path):
    """Each sequence has one gene that ends at 100,000."""

    def matched(sequences, chromosomes, header="", position=50_000):
        genes = "".join(f"{name}|x|gene|1|100000|.|+|.|ID=g{name}\n" for name in sequences.split())
        (path := tmp_path / "genes.gff3").write_text((header + genes).replace("|", "\t"))
        annotation = read_annotation(path)
        markers = pd.DataFrame({"chrom": chromosomes.split(), "pos": position}).convert_dtypes()
        found, notes = match_chromosomes(annotation, markers)
        return " ".join(annotation.names.get(found.get(name), "-") for name in chromosomes.split()), notes

    return matched


@pytest.mark.parametrize(
    ("sequences", "chromosomes", "expected"),
    [
        ("Chr01 Chr10 ChrC ChrM", "1 chr10 Pt MT", "Chr01 Chr10 ChrC ChrM"),
        ("1 2", "Chr01 chromosome_2", "1 2"),
        ("chr1A chr1B", "1B 1a", "chr1B chr1A"),
        ("SL4.0ch01 SL4.0ch02", "2 1", "SL4.0ch02 SL4.0ch01"),
        ("Gm01 Gm02 scaffold_1", "1 2", "Gm01 Gm02"),
        ("1 2", "Gm02 Gm01", "2 1"),
        ("I II X", "1 2 10 X", "I II - X"),
        ("chrII chrIX chrX", "2 9 10", "chrII chrIX chrX"),
        ("A01 C01", "C01 A01 1", "C01 A01 -"),
    ],
)
def test_names_of_one_chromosome(match, sequences, chromosomes, expected):
    found, notes = match(sequences, chromosomes)
    assert found == expected
    assert any(note.is_warning and "no genes on" in note for note in notes) == ("-" in expected)


def test_accessions_go_by_region_lines_and_scaffolds_do_not(match):
    header = (
        "NW_9.1|x|region|1|200000|.|+|.|ID=a;Name=1;chromosome=1;genome=genomic;map=unlocalized\n"
        "NC_1.9|x|region|1|200000|.|+|.|ID=b;Name=1;chromosome=1;genome=chromosome\n"
        "NC_7.1|x|region|1|200000|.|+|.|ID=c;genome=chloroplast\n"
        "2|x|chromosome|1|200000|.|.|.|ID=chromosome:2;Alias=CM002.1,NC_2.7\n"
    )
    assert match("NW_9.1 NC_1.9 NC_7.1 2", "Chr1 Pt NC_2.7", header) == ("NC_1.9 NC_7.1 2", [])


@pytest.mark.parametrize(
    ("sequence", "chromosome"), [("scaffold_1", "1"), ("NC_003070.9", "1"), ("Gm01", "Ca1")]
)
def test_no_chromosome_in_common_shows_both_sides(match, sequence, chromosome):
    with pytest.raises(InputError, match=f"markers are on '{chromosome}'; the genes are on '{sequence}'"):
        match(sequence, chromosome)


@pytest.mark.parametrize(
    ("header", "position", "levels"),
    [
        ("##sequence-region 1 1 150000\n", 150_000, []),
        ("##sequence-region 1 1 150000\n", 150_001, ["warning"]),
        ("", 100_001, ["information"]),
        ("", 110_000, ["warning"]),
        ("", 120, ["warning"]),
    ],
)
def test_positions_that_do_not_fit(match, header, position, levels):
    _, notes = match("1", "1", header, position)
    assert [note.level for note in notes if "assemblies may differ" in note] == levels
