import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import mmr2
from mmr2.simulate import simulate_panel


@pytest.fixture
def ax():
    figure = Figure(figsize=(7.2, 3), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot()


@pytest.fixture(scope="package")
def analysis():
    """One trait, whose name is broken mathtext."""
    panel = simulate_panel(individuals=150, markers=400, qtl=1, h2=0.9)
    pheno = panel.pheno[["sim_yield"]].set_axis([r"$\frac{$"], axis=1)
    return mmr2.analyze(mmr2.load_study(pheno=pheno, geno=panel.geno, map=panel.map, q=panel.q), bootstrap=40)
