import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.report.support import page_of
from tests.support import frames, polygenic_trait, random_dosages

RNG = np.random.default_rng(0)
DOSAGES = random_dosages(RNG, 60, 200)
INPUTS = frames(DOSAGES, y=polygenic_trait(RNG, DOSAGES))
RESULTS = {
    "analyze": lambda: mmr2.analyze(mmr2.load_study(**INPUTS)),
    "compare": lambda: mmr2.compare(mmr2.load_study(**INPUTS)),
    "scan": lambda: mmr2.scan(mmr2.load_study(**INPUTS)),
    "explain": lambda: mmr2.explain(mmr2.load_study(**INPUTS), "m3"),
    "risk": lambda: mmr2.scores.RiskModel(prevalence=0.01, r2=0.1),
    "kinship": lambda: mmr2.estimate_kinship(INPUTS["geno"]),
    "score": lambda: mmr2.scores.evaluate(pd.DataFrame(DOSAGES[:, :2], columns=["y", "a"]), outcome="y"),
    "heritability": lambda: mmr2.heritability.correct_published(0.2, prevalence=0.01, case_fraction=0.5),
}


@pytest.mark.parametrize("command", RESULTS)
def test_each_result_is_written_as_its_command_writes_it(command, tmp_path):
    result = RESULTS[command]()
    assert mmr2.write_results(result, tmp_path, report=False) == tmp_path
    results = mmr2.read_results(tmp_path)
    assert results.command == command and all(results.table(name) is not None for name in results.tables)
    with pytest.raises(mmr2.InputError, match="earlier result"):
        mmr2.write_results(result, tmp_path, report=False)


def test_anything_else_is_refused(tmp_path):
    with pytest.raises(mmr2.InputError, match="cannot write a DataFrame"):
        mmr2.write_results(INPUTS["pheno"], tmp_path)


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("options", [{"trait": "y"}, {"trait": "y", "interaction": "x"}, {"joint": True}])
def test_a_lone_scan_has_its_table_and_a_report(tmp_path, options):
    pheno = INPUTS["pheno"].assign(x=np.random.default_rng(1).normal(size=60))
    scan = mmr2.scan(mmr2.load_study(**INPUTS | {"pheno": pheno}), **options)
    page = page_of(scan, tmp_path)
    assert scan.table["marker"][scan.table["p_value"].idxmin()] in page
    assert "minor allele frequency" not in page  # a scan does not know its study's filters
    table = mmr2.read_results(tmp_path).marker_table(scan.trait, scan.model)
    np.testing.assert_allclose(table["p_value"], scan.table["p_value"], rtol=1e-5)


def test_a_lone_explanation_has_a_report(tmp_path):
    explanation = mmr2.explain(mmr2.load_study(**INPUTS), ["m3", "m9"])
    page = page_of(explanation, tmp_path)
    assert "All together " + " ".join(f"{gain:.3f}" for gain in explanation.joint_r2["r2_lr_gain"]) in page
    assert (tmp_path / "figures/genotypes.y.png").exists()
