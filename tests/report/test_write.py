import json

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import frames, polygenic_trait, random_dosages

RNG = np.random.default_rng(0)
DOSAGES = random_dosages(RNG, 60, 200)
INPUTS = frames(DOSAGES, y=polygenic_trait(RNG, DOSAGES))
RESULTS = {
    "analyze": lambda: mmr2.analyze(mmr2.load_study(**INPUTS)),
    "compare": lambda: mmr2.compare(mmr2.load_study(**INPUTS)),
    "kinship": lambda: mmr2.estimate_kinship(INPUTS["geno"]),
    "score": lambda: mmr2.scores.evaluate(pd.DataFrame(DOSAGES[:, :2], columns=["y", "a"]), outcome="y"),
    "heritability": lambda: mmr2.heritability.correct_published(0.2, prevalence=0.01, case_fraction=0.5),
}


@pytest.mark.parametrize("command", RESULTS)
def test_each_result_is_written_as_its_command_writes_it(command, tmp_path):
    result = RESULTS[command]()
    assert mmr2.write_results(result, tmp_path, report=False) == tmp_path
    assert json.loads((tmp_path / "run.json").read_text())["command"] == command
    with pytest.raises(mmr2.InputError, match="earlier result"):
        mmr2.write_results(result, tmp_path, report=False)


def test_anything_else_is_refused(tmp_path):
    with pytest.raises(mmr2.InputError, match="cannot write a DataFrame"):
        mmr2.write_results(INPUTS["pheno"], tmp_path)
