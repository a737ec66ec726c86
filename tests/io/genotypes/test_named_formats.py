import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

from mmr2.errors import InputError
from mmr2.io import read_genotypes

NAN = np.nan
RAW = "FID IID PAT MAT SEX PHENOTYPE {}\nf 01 0 0 1 2.5 {}\nf 02 0 0 2 -9 {}\n"


@pytest.mark.parametrize(
    ("parts", "other"),
    [
        (("S1_5_A m2_T", "1 NA", "0 1"), [pd.NA] * 2),
        (("S1_5_A(/G) m2_T(/C)", "1 NA", "0 1"), ["G", "C"]),
        (("S1_5_A S1_5_HET m2_T m2_HET", "1 1 NA NA", "0 0 1 1"), [pd.NA] * 2),
    ],
)
def test_plink_raw(write, parts, other):
    genotypes = read_genotypes(write(RAW.format(*parts)))
    assert genotypes.markers["marker"].tolist() == ["S1_5", "m2"]
    assert genotypes.markers["effect_allele"].tolist() == ["A", "T"]
    assert genotypes.markers["other_allele"].tolist() == other
    np.testing.assert_array_equal(genotypes.dosages.read(0, 2), [[1, 0], [NAN, 1]])
    assert list(genotypes.samples) == ["01", "02"]
    np.testing.assert_array_equal(genotypes.traits.data["phenotype"], [2.5, NAN])


def test_plink_traw_counts_the_counted_allele(write):
    genotypes = read_genotypes(write("CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_a\tf_b\n1\tm\t0\t5\tA\tG\t2\t0\n"))
    assert genotypes.markers.iloc[0].tolist() == ["m", "1", 5, "A", "G"]


@pytest.mark.parametrize("separator", [", ", ",", " ", "\t"])
def test_bimbam(write, separator):
    genotypes = read_genotypes(write("rs1 A T 0.25 NA 2\nrs2 G C 1 0 1.5\n".replace(" ", separator)))
    assert not genotypes.has_ids
    assert genotypes.markers["effect_allele"].tolist() == ["A", "G"]
    np.testing.assert_array_equal(genotypes.dosages.read(0, 2), [[0.25, NAN, 2], [1, 0, 1.5]])


def test_ped_is_known_without_its_suffix(write):
    genotypes = read_genotypes(write("f1 s1 0 0 1 -9 A A G T\nf2 s2 0 0 2 -9 A C T T\n"))
    assert genotypes.dosages.read(0, 2).tolist() == [[0, 1], [1, 0]]


def test_tassel_numeric(write):
    genotypes = read_genotypes(write("<Numeric>\n<Marker>  m1 m2\na  0  0.5\nb 1 NaN\nc 1 1\n"))
    assert list(genotypes.samples) == ["a", "b", "c"]
    np.testing.assert_array_equal(genotypes.dosages.read(0, 2), [[0, 2, 2], [1, NAN, 2]])


def test_potato_equals_a_plain_count(shared):
    path = shared / "data" / "potato" / "TableS1.csv.gz"
    genotypes, table = read_genotypes(path), pd.read_csv(path).iloc[:, 3:].fillna("").to_numpy()
    alleles = genotypes.markers["effect_allele"].fillna("none")
    expected = [
        [call.count(a) if call else NAN for call in row] for a, row in zip(alleles, table, strict=True)
    ]
    assert genotypes.ploidy == 4
    np.testing.assert_array_equal(genotypes.dosages.read(0, len(table)), expected)


def test_one_file_for_each_chromosome(tmp_path, calls):
    ids, rng = np.array([f"L{j}" for j in range(11)]), np.random.default_rng(1)
    for chromosome, rows in (("1", slice(15)), ("2", slice(15, 30)), ("10", slice(30, 40))):
        order = np.arange(11) if chromosome == "1" else rng.permutation(11 if chromosome == "2" else 10)
        to_bed(tmp_path / f"chr{chromosome}.bed", calls[rows, order].T, properties={"iid": ids[order]})
    for source in (tmp_path / "chr*", [tmp_path / f"chr{c}" for c in (1, 2, 10)]):
        genotypes = read_genotypes(source)
        assert list(genotypes.samples) == list(ids[:10])
        assert "'L10'" in genotypes.source.notes[0]
        np.testing.assert_array_equal(np.concatenate(list(genotypes.blocks(7))), calls[:, :10])
        np.testing.assert_array_equal(genotypes.dosages.read(9, 35, np.array([4, 1])), calls[9:35, [4, 1]])
    with pytest.raises(InputError, match="given twice"):
        read_genotypes([tmp_path / "chr1", tmp_path / "chr1.bed"])
    with pytest.raises(InputError, match="No file matches"):
        read_genotypes(tmp_path / "x*.vcf")
