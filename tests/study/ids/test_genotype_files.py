import numpy as np
import pandas as pd
import pytest

from mmr2 import load_study
from mmr2.errors import InputError

RNG = np.random.default_rng(0)
NUMBERS, ORDER, CALLS = np.arange(1, 41), RNG.permutation(40), RNG.integers(0, 3, (40, 60))


@pytest.mark.parametrize(
    ("decoy", "name", "told"), [("plot_id", "line", False), ("", "id", False), ("id", "line", True)]
)
def test_a_genotype_file_offers_each_column_ahead_of_its_calls(tmp_path, decoy, name, told):
    leading = pd.DataFrame({decoy: NUMBERS, name: NUMBERS[ORDER]})
    leading.join(pd.DataFrame(CALLS[ORDER]).add_prefix("m")).to_csv(tmp_path / "g.csv", index=False)
    inputs = {"pheno": pd.DataFrame({"id": NUMBERS, "y": NUMBERS / 3}), "geno": tmp_path / "g.csv"}
    if told:
        with pytest.raises(InputError, match="geno=line"):
            load_study(**inputs)
    genotypes = load_study(**inputs, id_column="geno=line" if told else None).genotypes
    columns = genotypes.samples.get_indexer(NUMBERS.astype(str))
    np.testing.assert_array_equal(genotypes.dosages.read(0, 60, columns).T, CALLS)
