import numpy as np
import pandas as pd
import pytest

import mmr2

N, M, SPACING = 200, 600, 1000


@pytest.fixture(scope="package")
def inputs():
    """Three chromosomes, on which neighbours have r = 0.9. m50 raises y and m450 lowers it."""
    rng = np.random.default_rng(1)
    copies = rng.integers(0, 2, (M, 2, N))
    for marker in range(1, M):
        copies[marker] = np.where(
            rng.random((2, N)) < 0.9 * (marker % 200 > 0), copies[marker - 1], copies[marker]
        )
    ids, names = pd.Index([f"L{i}" for i in range(N)], name="id"), [f"m{j}" for j in range(M)]
    geno = pd.DataFrame(copies.sum(axis=1).T, ids, names, float)
    y = 2.2 * geno["m50"] - 1.9 * geno["m450"] + rng.normal(size=N)
    places = {"chrom": (np.arange(M) // 200 + 1).astype(str), "pos": (np.arange(M) % 200 + 1) * SPACING}
    alleles = {"effect_allele": "A", "other_allele": "G"}
    return {
        "pheno": pd.DataFrame({"y": y, "noise": np.random.default_rng(0).normal(size=N)}),
        "geno": geno,
        "map": pd.DataFrame({"marker": names, **places, **alleles}),
    }


@pytest.fixture(scope="package")
def annotation(tmp_path_factory):
    """Gene c_k covers 5000k + 501 to 5000k + 1500 of chromosome c."""
    rows = [
        f"Chr0{c}\tx\tgene\t{5000 * k + 501}\t{5000 * k + 1500}\t.\t+\t.\t"
        f"ID={c}_{k};Name==$\\x$<b>;Note=<i>\n"
        for c in "123"
        for k in range(41)
    ]
    (path := tmp_path_factory.mktemp("genes") / "genes.gff3").write_text("".join(rows))
    return path


@pytest.fixture(scope="package")
def analysis(inputs, annotation):
    study = mmr2.load_study(**inputs)
    return mmr2.analyze(study, model=["K", "none"], compare=False, genes=annotation, fine_map=True)
