"""Published files run unedited, with options only to say which columns are which."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from click.testing import CliRunner

from mmr2.cli import main
from tests.support import polygenic_trait, random_dosages


def run(command, out):
    result = CliRunner().invoke(main, [*command.split(), "--no-report", "--verbose", "--out", str(out)])
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    ("folder", "command", "n", "said"),
    [
        (
            "maize",
            "analyze --pheno mdp_traits.txt --geno mdp_genotype.hmp.txt --q mdp_population_structure.txt "
            "--kinship mdp_kinship.txt --trait dpoll",
            259,
            "left out",
        ),
        (
            "maize",
            "analyze --pheno mdp_traits_gapit.txt --geno mdp_numeric.txt --map mdp_SNP_information.txt "
            "--trait dpoll",
            276,
            "left out",
        ),
        (
            "arabidopsis96",
            "analyze --pheno phenotypes.tsv --geno snps.tsv.gz --trait 1_LD",
            95,
            "'ecotype_id'",
        ),
        (
            "potato",
            "analyze --pheno TableS2.csv --geno TableS1.csv.gz --q-column Grp* --trait tuber_shape",
            187,
            "Q+K",
        ),
        (
            "bxd",
            "analyze --pheno BXD_pheno.txt --geno BXD_geno.txt.gz --map BXD_snps.txt "
            "--covariates BXD_covariates.txt",
            67,
            "by row order",
        ),
        (
            "arabidopsis199",
            "compare --pheno phenotype_published_raw.tsv --kinship kinship.tsv.gz",
            167,
            "cp1252",
        ),
    ],
)
def test_published_files(shared, tmp_path, monkeypatch, folder, command, n, said):
    monkeypatch.chdir(shared / "data" / folder)
    assert said in run(command, tmp_path)
    models = pd.read_csv(tmp_path / "models.tsv", sep="\t")
    assert models["n"][0] == n
    assert models["r2_lr"].between(-1e-9, 1).all()
    if command.startswith("analyze"):
        scan = pd.read_csv(next((tmp_path / "scan").iterdir()), sep="\t")
        assert scan[["p_value", "pos"]].notna().all(axis=1).sum() > 2000


def rows_of_calls(dosages, spelling):
    return ["\t".join(spelling[3 if np.isnan(x) else int(x)] for x in row) for row in dosages.T]


def test_hapmap_vcf_and_bed_give_the_same_scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(3)
    dosages, ids = random_dosages(rng, n=41, m=80), [f"0{i}" for i in range(41)]
    pd.DataFrame({"id": ids, "y": polygenic_trait(rng, dosages)}).to_csv("y.csv", index=False)
    dosages[rng.random(dosages.shape) < 0.05] = np.nan
    hapmap = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
    for name, header, lead, spelling in (
        ("one", hapmap, "m{0} A/G 1 {0} + NA NA NA NA NA NA", "A R G N"),
        ("two", hapmap, "m{0} A/G 1 {0} + NA NA NA NA NA NA", "AA AG GG NN"),
        (
            "vcf",
            "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT",
            "1 {0} m{0} A G . . . GT",
            "0/0 0/1 1/1 ./.",
        ),
    ):
        rows = [
            f"{lead.format(j)} {row}" for j, row in enumerate(rows_of_calls(dosages, spelling.split()), 1)
        ]
        (tmp_path / name).write_text("\n".join([" ".join([header, *ids]), *rows]).replace(" ", "\t"))
    markers = {"sid": [f"m{j}" for j in range(1, 81)], "bp_position": range(1, 81), "chromosome": ["1"] * 80}
    to_bed(
        "bed.bed", dosages, properties={"iid": ids, "allele_1": ["G"] * 80, "allele_2": ["A"] * 80, **markers}
    )
    scans = []
    for name in ("one", "two", "vcf", "bed"):
        run(f"scan --pheno y.csv --geno {name} --model K", tmp_path / f"{name}-out")
        scans.append((tmp_path / f"{name}-out" / "scan" / "y.K.tsv").read_text())
    assert len(set(scans)) == 1
    assert scans[0].count("\n") > 60
