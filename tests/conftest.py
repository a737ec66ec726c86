from pathlib import Path

import pytest

from tests.support import require

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The public data and reference tables, which live beside the checkout."""
    require((SHARED / "reference").is_dir(), "the public data are not in ../shared")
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


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, so parallel workers would disagree on the names of tests."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def blank_figures(monkeypatch):
    """For tests of a report's words and files: drawing takes most of its time."""
    from mmr2.report.pages import render

    def draw(figure, stem, folder):
        folder.write_bytes(f"{stem}.png", figure.caption.encode())
        return render.Picture(stem, "", 10, 10, [])

    monkeypatch.setattr(render, "_draw", draw)
