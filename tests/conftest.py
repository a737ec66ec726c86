import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The public data and reference tables, which live beside the checkout."""
    if not (SHARED / "reference").is_dir():
        reason = "the public data are not in ../shared"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def maize_files(shared):
    folder = shared / "data" / "maize"
    return {
        "pheno": folder / "mdp_traits.txt",
        "geno": folder / "mdp_genotype.hmp.txt",
        "q": folder / "mdp_population_structure.txt",
        "kinship": folder / "mdp_kinship.txt",
    }
