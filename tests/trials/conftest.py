import numpy as np
import pandas as pd
import pytest

from tests.support import frames, polygenic_trait, random_dosages


@pytest.fixture(scope="module")
def field():
    """60 genotyped lines and 3 checks without genotypes, at 3 sites with 2 replicates of 7 blocks."""
    rng = np.random.default_rng(5)
    dosages = random_dosages(rng, m=120)
    inputs = frames(dosages)
    ids = np.array([*inputs["geno"].index, "check1", "=check2", "007"])
    genetic = np.append(polygenic_trait(rng, dosages, 0.8), [2, -1, 0])
    parts = []
    for site in range(3):
        local = genetic + rng.normal(scale=0.6, size=63) + 10 + 2 * site
        for rep in range(2):
            order, place = rng.permutation(63), np.arange(63)
            value = local[order] + rng.normal(scale=0.7, size=7)[place // 9] + rng.normal(size=63)
            labels = {"gen": ids[order], "loc": f"S{site}", "rep": rep + 1, "block": place // 9 + 1}
            labels |= {"row": place // 9 + 7 * rep + 1, "col": place % 9 + 1}
            parts.append(pd.DataFrame(labels | {"yield": value, "height": value + rng.normal(size=63) + 50}))
    plots = pd.concat(parts, ignore_index=True)
    plots.loc[rng.random(len(plots)) < 0.2, "yield"] = np.nan
    plots.loc[(rng.random(len(plots)) < 0.3) | (plots["gen"] == "L3"), "height"] = np.nan
    return {"pheno": plots, "geno": inputs["geno"], "map": inputs["map"]}


@pytest.fixture
def plots(field):
    return field["pheno"].drop(columns="height").dropna().reset_index(drop=True)
