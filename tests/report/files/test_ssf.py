import hashlib
import json

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.report.association.scan_files import check_result
from tests.support import frames, run, write_plink

MANDATORY = "chromosome base_pair_location effect_allele other_allele {} standard_error "
MANDATORY += "effect_allele_frequency p_value"
SCAN = ("scan", "--pheno", "y.csv", "--geno", "g.bed", "--model", "K", "--no-report", "--format", "gwas-ssf")


@pytest.fixture(autouse=True)
def panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    dosages = rng.binomial(2, 0.4, (80, 96)).astype(float)
    y = dosages[:, 3] + rng.normal(size=80)
    data = frames(dosages, y=y, ill=(y > 1).astype(int))
    data["pheno"].to_csv("y.csv")
    data["geno"].to_csv("numeric.csv")
    data["map"].to_csv("map.csv", index=False)
    data["map"].rename(columns={"pos": "cM"}).to_csv("cm.csv", index=False)
    data["map"].assign(pos=data["map"]["pos"] / 8).rename(columns={"pos": "Mb"}).to_csv("mb.csv", index=False)
    write_plink(tmp_path / "g", dosages, y)
    return data


def read(name):
    return pd.read_csv(name, sep="\t", dtype={"chromosome": str}, keep_default_na=False)


def metadata(name):
    with open(f"results/gwas-ssf/{name}.tsv-meta.yaml") as stream:  # noqa: PTH123
        pairs = [line.split(": ", 1) for line in stream if not line.startswith(("#", "date"))]
    return {key: json.loads(value) for key, value in pairs}


def edit_bim(**columns):
    bim = pd.read_csv("g.bim", sep="\t", names=["chrom", "marker", "cm", "pos", "a1", "a2"])
    bim.assign(**columns).to_csv("g.bim", sep="\t", header=False, index=False)


def test_the_files_agree_with_the_scan_tables(tmp_path, panel):
    names = [f"chr{name}" for name in [*range(22, 0, -1), "X", "MT"]]
    edit_bim(chrom=names * 4, pos=np.arange(96)[::-1], marker=["m0", *(f"rs{i}" for i in range(95))])
    result = run(*SCAN)
    assert result.exit_code == 0 and "leaves out 1 marker" in result.stderr
    for trait, effect in ("y", "beta"), ("ill", "odds_ratio"):
        found, usual = (read(f"results/{folder}/{trait}.K.tsv") for folder in ("gwas-ssf", "scan"))
        assert list(found)[:8] == MANDATORY.format(effect).split() and len(found) == 95
        places = list(zip(found["chromosome"].astype(int), found["base_pair_location"], strict=True))
        assert places == sorted(places) and {place[0] for place in places} == {*range(1, 24), 25}
        usual = usual.set_index("marker").loc[found["marker"]]
        expected = (
            [usual["beta"], usual["se"]]
            if trait == "y"
            else [np.exp(usual["log_odds"]), usual["log_odds_se"]]
        )
        np.testing.assert_allclose(found[[effect, "standard_error"]].T, expected, rtol=2e-5)
        for column in "p_value", "effect_allele", "other_allele", "effect_allele_frequency":
            assert found[column].tolist() == usual[column].tolist()
        assert found.set_index("marker")["rsid"][["m0", "rs1"]].tolist() == ["#NA", "rs1"]
    content, described = (tmp_path / "results/gwas-ssf/ill.K.tsv").read_bytes(), metadata("ill.K")
    assert described["data_file_md5sum"] == hashlib.md5(content).hexdigest()
    assert described["samples"][0]["case_count"] == panel["pheno"]["ill"].sum()


def test_other_genomes_keep_their_names_and_are_told_so():
    edit_bim(chrom=["1A", "2", "X", "23"] * 24, a1="B")
    result = run(*SCAN, "--trait", "y", "--verbose")
    assert set(read("results/gwas-ssf/y.K.tsv")["chromosome"]) == {"1A", "2", "X", "23"}
    for said in result.stderr, metadata("y.K")["author_notes"]:
        assert "as named: '1A', 'X'." in said and "as named: 'B'." in said


def test_megabases_become_base_pairs():
    assert "converted from Mb" in run(*SCAN, "--trait", "y", "--map", "mb.csv").stderr
    assert read("results/gwas-ssf/y.K.tsv")["base_pair_location"][:2].tolist() == [125_000, 250_000]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--joint", "--joint"),
        ("--interaction ill", "--interaction"),
        ("--coding genotypic", "--coding genotypic"),
        ("--keep-p 0.01", "--keep-p"),
        ("--map cm.csv", "in cM"),
        ("--geno numeric.csv", "Add --map"),
        ("--geno numeric.csv --map map.csv", "both alleles"),
    ],
)
def test_what_the_format_cannot_hold_is_refused_before_the_work(tmp_path, more, message):
    command = [each for each in SCAN if "--geno" not in more or each not in ("--geno", "g.bed")]
    result = run(*command, *more.split())
    assert result.exit_code == 2 and "--format gwas-ssf" in result.stderr and message in result.stderr
    assert not (tmp_path / "results").exists()


def test_results_that_the_format_cannot_hold(panel):
    study = mmr2.load_study(
        pheno=panel["pheno"].assign(ill=np.random.default_rng(1).normal(size=80)), geno="g.bed"
    )
    check_result("gwas-ssf", mmr2.analyze(study, trait="y", model="K", compare=False))
    for result, message in [
        (mmr2.scan(study, trait="y", model="K"), "result of analyze"),
        (mmr2.analyze(study, joint=True, model="K", compare=False), "--joint"),
        (mmr2.analyze(study, trait="y", model="K", compare=False, coding="genotypic"), "--coding"),
    ]:
        with pytest.raises(mmr2.InputError, match=message):
            check_result("gwas-ssf", result)
