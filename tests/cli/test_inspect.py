import pytest
from click.testing import CliRunner

from mmr2.cli import main


def inspect(*arguments):
    return CliRunner().invoke(main, ["inspect", *map(str, arguments)])


def facts(result):
    assert result.exit_code == 0, result.output
    lines = result.output.split("\n\n")[0].splitlines()
    return {label: text.strip() for label, text in (line.split(":", 1) for line in lines)}


@pytest.mark.parametrize(
    ("name", "kind", "size"),
    [
        ("formats/admixture_01", "q", "1,592 individuals, 2 columns"),
        ("formats/fast-structure_03.meanQ", "q", "22 individuals, 3 columns"),
        ("formats/structure_05", "q", "149 individuals, 4 columns"),
        ("formats/structure_4_f", "q", "551 individuals, 2 columns"),
        ("formats/loiselle_matrix_and_columns.txt", "kinship", "139 by 139"),
        ("formats/m20.grm.bin", "kinship", "10 by 10"),
        ("formats/m20.grm.N.bin", "kinship", "10 by 10"),
        ("formats/maize_chr9_10thin40000.recode.vcf", "geno", "189 individuals, 493 markers"),
        ("formats/numeric_genotype.txt", "geno", "3 individuals, 3 markers"),
        ("maize/mdp_phenotype.txt", "pheno", "284 individuals in 563 records, 7 columns"),
        ("maize/mdp_kinship.txt", "kinship", "277 by 277"),
        ("maize/mdp_numeric.txt", "geno", "281 individuals, 3,093 markers"),
        ("maize/mdp_SNP_information.txt", "map", "3,093 markers"),
        ("arabidopsis199/kinship.tsv.gz", "kinship", "199 by 199"),
        ("potato/TableS1.csv.gz", "geno", "221 individuals, 3,522 markers"),
        ("bxd/BXD_snps.txt", "map", "7,320 markers"),
    ],
)
def test_real_files_are_recognised(shared, name, kind, size):
    found = facts(inspect(shared / "data" / name))
    assert (found["Read as"], found["Size"]) == (f"--{kind}", size)


def test_ids_missing_counts_and_warnings(tmp_path):
    (path := tmp_path / "t.csv").write_text("id;y;z\n007;1,5;2\nb;-999;dead\nc;2;3\n")
    result = inspect(path)
    assert facts(result)["IDs"] == "'007', 'b', 'c'"
    assert facts(result)["Missing"] == "1 of 6 values"
    assert "-999 in column 'y'" in result.output
    assert "line 3, column 'z': 'dead'" in result.output
    assert "No warnings" in inspect(path, "--na-values=-999", "--na-values", "dead").output


def test_a_distance_matrix_is_refused_by_name(tmp_path):
    (path := tmp_path / "d.csv").write_text(",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n")
    result = inspect(path)
    assert result.exit_code == 2
    assert "distance matrix" in result.output
    assert facts(inspect(path, "--as", "pheno"))["Size"] == "3 individuals, 3 columns"
