import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.scores import compute_scores, evaluate
from tests.support import require

ALLELES = ["AG", "AG", "AG", "AG", "AT", "AG"]
DOSAGES = np.array([[0, 1, 2, np.nan], [2, 2, 0, 1], [1, 0, 0, 2], [0, 0, 1, 2], [2, 1, 1, 0], [1, 1, 0, 2]])


def write_vcf(path, dosages, alleles):
    """The first allele of each pair is ALT, which the dosages count."""
    calls = {0: "0/0", 1: "0/1", 2: "1/1"}
    ids = "\t".join(f"s{i}" for i in range(dosages.shape[1]))
    lines = ["##fileformat=VCFv4.2", f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{ids}"]
    for j, (row, (alt, ref)) in enumerate(zip(dosages, alleles, strict=True)):
        cells = "\t".join(calls.get(dosage, "./.") for dosage in row)
        lines.append(f"1\t{j + 1}\tm{j}\t{ref}\t{alt}\t.\t.\t.\tGT\t{cells}")
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def vcf(tmp_path):
    return write_vcf(tmp_path / "g.vcf", DOSAGES, ALLELES)


@pytest.fixture
def weights():
    rows = [
        ("m0", "A", "G", 1.0, 0.001),
        ("m1", "g", "a", 10.0, 0.01),
        ("m2", "C", "T", 100.0, 0.5),
        ("m3", "A", "C", 7.0, 0.5),
        ("m4", "A", "T", 1000.0, 0.5),
        ("m5", "A", "G", np.nan, np.nan),
        ("m9", "A", "G", 7.0, 0.5),
    ]
    return pd.DataFrame(rows, columns=["SNP", "A1", "A2", "BETA", "P"])


def test_alleles_are_matched_and_the_rest_counted(vcf, weights):
    result = compute_scores(vcf, weights, p_threshold=[1e-9, 0.001, 0.01, 1])
    assert result.markers["status"].tolist() == [
        *("matched", "swapped", "strand_flipped", "allele_mismatch"),
        *("ambiguous_strand", "no_weight", "not_in_genotypes"),
    ]
    expected = np.cumsum([[0, 1, 2, 1], 10 * (2 - DOSAGES[1]), 100 * (2 - DOSAGES[2])], axis=0)
    np.testing.assert_allclose(result.table.T, expected)
    assert result.thresholds["markers"].tolist() == [1, 2, 3]
    assert "No marker has 'p<=1e-09'" in " ".join(result.notes)


def test_ambiguous_markers_stay_when_the_strands_agree(vcf, weights):
    assert compute_scores(vcf, weights.drop(2)).marker_counts["ambiguous_strand"] == 0
    assert compute_scores(vcf, weights.drop(2), ambiguous="drop").marker_counts["ambiguous_strand"] == 1
    assert compute_scores(vcf, weights, ambiguous="keep").marker_counts["matched"] == 2


def test_a_marker_weighted_twice_is_left_out(vcf, weights):
    assert (
        compute_scores(vcf, pd.concat([weights, weights[:1]], ignore_index=True)).marker_counts["duplicate"]
        == 2
    )


def test_other_layouts_of_weights_give_the_same_scores(vcf, weights):
    expected = compute_scores(vcf, weights).table
    odds = weights.assign(OR=np.exp(weights["BETA"] / 10), LOG10P=-np.log10(weights["P"]) + 1e-9)
    np.testing.assert_allclose(10 * compute_scores(vcf, odds.drop(columns=["BETA", "P"])).table, expected)
    placed = weights.assign(SNP="other", CHR="chr01", BP=[1, 2, 3, 4, 5, 6, 10])
    np.testing.assert_allclose(compute_scores(vcf, placed).table, expected)
    unclear = weights.rename(columns={"A1": "Allele2", "A2": "Allele1"})
    with pytest.raises(mmr2.InputError, match="effect_allele=COLUMN"):
        compute_scores(vcf, unclear)
    named = {"effect_allele": "Allele2", "other_allele": "Allele1"}
    np.testing.assert_allclose(compute_scores(vcf, unclear, marker_column=named).table, expected)


def test_unusable_weights_are_explained(vcf, weights):
    with pytest.raises(mmr2.InputError, match="6 not in genotypes"):
        compute_scores(vcf, weights.assign(SNP="x"))
    with pytest.raises(mmr2.InputError, match="row 1, column 'P'"):
        compute_scores(vcf, weights.assign(P=7.3))
    with pytest.raises(mmr2.InputError, match=r"smallest is 0\.001"):
        compute_scores(vcf, weights, p_threshold=1e-5)


def test_agrees_with_plink_and_reads_its_files(tmp_path):
    require(shutil.which("plink2") and shutil.which("plink1.9"), "plink2 and plink1.9 are not installed")

    def plink(program, *arguments):
        subprocess.run([program, "--threads", "1", *arguments], cwd=tmp_path, check=True, capture_output=True)

    rng = np.random.default_rng(0)
    dosages = rng.binomial(2, 0.4, (40, 120)).astype(float)
    pheno = pd.DataFrame(
        {"IID": [f"s{i}" for i in range(120)], "y": dosages[:5].sum(0) + rng.normal(size=120)}
    )
    dosages[rng.random(dosages.shape) < 0.05] = np.nan
    write_vcf(tmp_path / "g.vcf", dosages, ["AG"] * 40)
    rows = [f"m{j} {rng.choice(['A', 'G'])} {rng.normal():.4f}\n" for j in range(40)]
    (tmp_path / "w.txt").write_text("".join(rows))
    pheno.to_csv(tmp_path / "y.txt", sep="\t", index=False)
    plink("plink2", "--vcf", "g.vcf", "--make-bed", "--out", "g")
    plink("plink2", "--bfile", "g", "--score", "w.txt", "cols=+scoresums", "--out", "two")
    plink("plink1.9", "--bfile", "g", "--score", "w.txt", "--out", "one")
    plink("plink1.9", "--bfile", "g", "--score", "w.txt", "--out", "again")
    plink("plink2", "--bfile", "g", "--pheno", "y.txt", "--glm", "allow-no-covars", "--out", "gwas")

    ours = evaluate(geno=tmp_path / "g.bed", marker_weights=tmp_path / "w.txt", pheno=pheno)
    sums = pd.read_csv(tmp_path / "two.sscore", sep="\t")["SCORE1_SUM"]
    np.testing.assert_allclose(ours.computed.table["p<=1"], sums, atol=1e-3)
    theirs = evaluate(
        [tmp_path / name for name in ("two.sscore", "one.profile", "again.profile")], pheno=pheno
    )
    assert theirs.scores["score"].tolist() == ["two", "one", "again"]
    np.testing.assert_allclose(theirs.scores["r2"], ours.scores["r2"][0], rtol=1e-3)
    from_glm = evaluate(geno=tmp_path / "g.vcf", marker_weights=tmp_path / "gwas.y.glm.linear", pheno=pheno)
    assert from_glm.scores["r2"].max() > 0.4
    assert set(from_glm.scores["flag"]) == {""}
