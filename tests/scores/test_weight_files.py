"""Other programs' files of marker effects, against sums by hand and against plink2."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mmr2 import InputError
from mmr2.io import read_genotypes
from mmr2.scores import compute_scores
from tests.support import run_peer

# G is counted: 0 1 2 at rs1 and 2 1 0 at rs2. rs3 has A/T, G/T and A/A.
RECORDS = [
    "1 100000 rs1 A G . . . GT 0/0 0/1 1/1",
    "1 200000 rs2 A G . . . GT 1/1 0/1 0/0",
    "1 300000 rs3 A G,T . . . GT 0/2 1/2 0/0",
    "1 400000 . C A . . . GT 0/0 0/0 0/1",
]
PLINK = "#CHROM POS ID REF ALT A1 TEST BETA P;"
CATALOG = "###PGS CATALOG SCORING FILE;#format_version=2.0;#weight_type=beta;rsID effect_allele "


def write(path, rows):
    path.write_text("".join(row.replace(" ", "\t").replace("~", "") + "\n" for row in rows))
    return path


def write_vcf(path, records):
    samples = " ".join(f"s{i}" for i in range(len(records[0].split()) - 9))
    header = f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {samples}"
    return write(path, ["##fileformat=VCFv4.2", header, *records])


@pytest.fixture
def score(tmp_path):
    vcf = write_vcf(tmp_path / "g.vcf", RECORDS)

    def compute(text, geno=vcf, p_threshold=1, **options):
        weights = write(tmp_path / "w.txt", text.split(";"))
        return compute_scores(geno, weights, p_threshold=p_threshold, **options)

    return compute


def sums(result):
    return pytest.approx(result.table.iloc[:, 0].tolist())


def warnings(result):
    return " ".join(note for note in result.notes if note.is_warning)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("MarkerName Allele1 Allele2 Effect StdErr P-value Direction;rs1 a g 2 1 0.1 +-", [4, 2, 0]),
        ("MarkerID Allele1 Allele2 AF_Allele2 BETA p.value;rs1 A G 0.5 2 0.1", [0, 2, 4]),
        ("SNP A1 weight Z;rs1 G -2 -1", [0, -2, -4]),
        ("SNP A1 BETA;rs1_G G 2", [0, 2, 4]),
        (PLINK + "1 1 rs1 A G G ADD 1 .1;1 1 rs1 A G G HET 9 .1;1 1 rs1 A G G age 9 .1", [0, 1, 2]),
        (PLINK + "1 1 rs1 A G A DOM 1 .1;1 1 rs1 A G A age 9 .1", [1, 1, 0]),
        (PLINK + "1 1 rs1 A G G REC 1 .1;1 1 rs2 A G G ADD 10 .1", [20, 10, 1]),
        (PLINK + "1 1 rs3 A G,T A ADD 1 .1;1 1 rs3 A G,T T ADD 10 .1", [11, 10, 2]),
        ("ID A1 OMITTED BETA;rs3 G T 1", [0, 1, 0]),
        ("ID A1 A2 BETA;rs3 A G 1", [1, 0, 2]),
        ("ID A1 A2 BETA;rs3 A G 1;rs3 A T 10", [12, 11, 22]),
        ("ID ALLELE0 ALLELE1 TEST BETA;rs1 A G REC-CONDTL 1", [0, 0, 1]),
        (CATALOG + "effect_weight is_dominant is_recessive;rs1 G 1 TRUE ~;rs1 G 10 False True", [0, 1, 11]),
        (CATALOG + "dosage_0_weight dosage_1_weight dosage_2_weight;rs1 A 1 5 2", [2, 5, 1]),
        (CATALOG + "effect_weight hm_rsID hm_inferOtherAllele;rs0 G 1 rs1 A/C", [0, 1, 2]),
        (CATALOG + "effect_weight chr_name chr_position;rs1 G 1 1 1e+05;~ A 10 1 400000.0", [0, 1, 12]),
        (CATALOG + "effect_weight chr_name chr_position;rs1 G 1 1 7;~ A 10 1 400000", [0, 1, 2]),
    ],
)
def test_layouts(score, text, expected):
    result = score(text)
    assert sums(result) == expected
    assert warnings(result) == ""


@pytest.mark.parametrize(
    "text",
    [
        "SNP CHR BP GENPOS ALLELE1 ALLELE0 BETA P_BOLT_LMM_INF;x 1 100000 0.02 G A 1 0.1",
        "CHROM GENPOS ID ALLELE0 ALLELE1 TEST BETA LOG10P;1 100000 x A G ADD 1 2",
        "chr_name chr_position effect_allele effect_weight hm_chr hm_pos;1 5 G 1 1 100000",
        "chr_name chr_position effect_allele effect_weight hm_chr hm_pos;1 100000 G 1 1 5",
    ],
)
def test_positions_match_in_bases_only(score, tmp_path, text):
    result = score(text)
    assert sums(result) == [0, 1, 2] and "by position" in warnings(result)
    with pytest.raises(InputError, match="in cM"):
        score(text, geno=replace(read_genotypes(tmp_path / "g.vcf"), map_unit="cM"))


def test_metals_weight_is_no_effect(score):
    text = "MarkerName Allele1 Allele2 Weight Zscore log(P);rs1 g a 900.00 -3 -2.6;rs2 g a 800.00 1 -0.5"
    with pytest.raises(InputError, match=r"sample size.*beta=Zscore"):
        score(text)
    assert sums(score(text, marker_column={"beta": "Zscore"}, p_threshold=0.01)) == [0, -3, -6]


def test_naming_the_other_allele_as_the_effect_turns_the_pair_round(score):
    assert sums(score("SNP A1 A2 BETA;rs1 A G 1", marker_column={"effect_allele": "A2"})) == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CATALOG + "effect_weight is_haplotype;rs1 G 1 False;rs2 G 5 True", "haplotypes"),
        (CATALOG + "effect_weight is_interaction;rs1 G 1 ~;rs1_x_rs2 G_x_G 5 True", "interactions"),
        (CATALOG.replace("=beta", "=OR") + "effect_weight;rs1 G 1", "odds_ratio=effect_weight"),
        (PLINK + "1 1 rs1 A G G ADD 1 .1;1 1 rs1 A G G ADDxage 9 .1", "'ADDxage'"),
        (PLINK + "1 1 rs1 A G G TREND 1 .1", "'TREND'"),
    ],
)
def test_doubtful_weights_get_a_warning(score, text, said):
    result = score(text)
    assert sums(result) == [0, 1, 2] and said in warnings(result)


def test_raw_names_only_the_counted_allele(score, tmp_path):
    rows = ["FID IID PAT MAT SEX PHENOTYPE a_G b_G c_T", *(f"f s{i} 0 0 1 -9 {i} {i} {i}" for i in range(3))]
    raw = write(tmp_path / "g.raw", rows)
    both = score("SNP A1 A2 BETA;a G A 1;b A G 10", geno=raw)
    assert sums(both) == [20, 11, 2] and warnings(both) == ""
    one = score("a G 1;b A 10", geno=raw)
    assert sums(one) == [20, 11, 2] and "include-alt" in warnings(one)
    strands = score("SNP A1 A2 BETA;a G A 1;b C T 10;c A T 100", geno=raw)
    assert strands.markers["status"].tolist() == ["matched", "allele_mismatch", "ambiguous_strand"]


def test_a_missing_call_takes_the_mean_of_the_coded_values(score, tmp_path):
    vcf = write_vcf(tmp_path / "m.vcf", ["1 1 rs1 A G . . . GT 0/0 0/0 0/1 1/1 ./."])
    assert sums(score(PLINK + "1 1 rs1 A G G REC 4 .1", geno=vcf)) == [0, 0, 0, 4, 1]


def test_weights_by_genotype_need_diploids(score, tmp_path):
    vcf = write_vcf(tmp_path / "m.vcf", ["1 1 rs1 A G . . . GT 0/0/0/1 0/1/1/1"])
    with pytest.raises(InputError, match="ploidy 4"):
        score(PLINK + "1 1 rs1 A G G REC 4 .1", geno=vcf)


@pytest.mark.parametrize("model", ["genotypic", "hethom", "dominant", "recessive", "hetonly", "log10"])
def test_plinks_fits_give_the_values_that_least_squares_fits(tmp_path, model):
    rng = np.random.default_rng(1)
    alt, y = rng.binomial(2, 0.65, 200), rng.normal(size=200)
    age = rng.normal(size=200)
    calls = " ".join(np.array(["0/0", "0/1", "1/1"])[alt])
    vcf = write_vcf(tmp_path / "g.vcf", [f"1 5 rs1 A G . . . GT {calls}"])
    for name, values in (("y", y), ("age", age)):
        write(tmp_path / name, [f"IID {name}", *(f"s{i} {value}" for i, value in enumerate(values))])
    run_peer(tmp_path, "plink2", *f"--threads 1 --vcf g.vcf --pheno y --covar age --glm {model}".split())
    minor = 2 - alt
    codings = {"dominant": [minor > 0], "recessive": [minor == 2], "hetonly": [minor == 1], "log10": [minor]}
    x = np.column_stack(codings.get(model, [minor == 1, minor == 2]))
    fitted = x @ np.linalg.lstsq(np.column_stack([x, age, np.ones(200)]), y)[0][:-2]
    result = compute_scores(vcf, tmp_path / "plink2.y.glm.linear", p_threshold=1)
    np.testing.assert_allclose(result.table.iloc[:, 0], fitted, atol=1e-5)


def test_sites_with_many_alleles_agree_with_plink(tmp_path):
    rng = np.random.default_rng(2)
    records, weights = [], []
    for j in range(40):
        alleles = rng.permutation(list("ACGT"))[: rng.integers(2, 5)]
        calls = " ".join(f"{a}/{b}" for a, b in rng.integers(len(alleles), size=(12, 2)))
        records.append(f"1 {j + 1} rs{j} {alleles[0]} {','.join(alleles[1:])} . . . GT {calls}")
        weights.append(f"rs{j} {rng.choice(alleles)} {rng.normal():.3f}")
    files = write_vcf(tmp_path / "g.vcf", records), write(tmp_path / "w.txt", weights)
    arguments = "--threads 1 --vcf g.vcf --score w.txt no-mean-imputation cols=+scoresums"
    run_peer(tmp_path, "plink2", *arguments.split())
    theirs = pd.read_csv(tmp_path / "plink2.sscore", sep="\t")["SCORE1_SUM"]
    np.testing.assert_allclose(compute_scores(*files).table.iloc[:, 0], theirs, atol=1e-4)


def test_damaged_files_give_scores_or_an_input_error(score):
    rng = np.random.default_rng(3)
    texts = [
        PLINK + "1 1 rs1 A G G ADD 1 .1;1 1 rs1 A G G DOMDEV 2 .1;1 1 rs3 A G,T A REC 1 .1",
        CATALOG + "effect_weight is_dominant hm_chr hm_pos;rs1 G 1 True 1 5;~ A 2 False 1 400000",
    ]
    outcomes = set()
    for text in texts * 40:
        cells = text.split(" ")
        cells[rng.integers(len(cells))] = rng.choice(["~", "NA", "x", "1e400", "-1", "A", "rs3", "ADD", ";"])
        try:
            outcomes.add(bool(np.isfinite(score(" ".join(cells)).table.to_numpy()).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
