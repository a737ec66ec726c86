from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import Circle

from mmr2 import InputError
from mmr2.plots import plot_venn

TO_SCALE = [
    (0.05, 0.2, 0.15),
    (0, 0.3, 0.2),
    (0.3, 0.1, -1e-9),
    (0.2, 0, 0.2),
    (0.001, 0.002, 0.6),
    (0, 0.4, 0),
]
NOT_TO_SCALE = [(0.1, -0.05, 0.2), (0, 0, 0)]


def comparison(left, shared, right):
    columns = ["trait", "structure", "structure_only", "shared", "kinship_only", "total"]
    row = ("y", "Q", left, shared, right, left + shared + right)
    return SimpleNamespace(overlap=pd.DataFrame([row], columns=columns))


@pytest.mark.parametrize("regions", TO_SCALE)
def test_areas_are_proportional_to_r2(ax, regions):
    plot_venn(comparison(*regions), "y", ax=ax)
    x, y = np.meshgrid(*[np.linspace(-1.2, 1.2, 800)] * 2)
    q, k = (np.hypot(x - c.center[0], y - c.center[1]) < c.radius for c in ax.patches[-2:])
    areas = np.array([(q & ~k).sum(), (q & k).sum(), (k & ~q).sum()])
    assert areas / areas.sum() == pytest.approx(np.array(regions) / sum(regions), abs=0.003)
    assert not any("not to scale" in text.get_text() for text in ax.texts)


@pytest.mark.parametrize("regions", NOT_TO_SCALE)
def test_what_cannot_be_drawn_to_scale_says_so(ax, regions):
    plot_venn(comparison(*regions), "y", ax=ax)
    words = " ".join(text.get_text() for text in ax.texts)
    assert "not to scale" in words
    assert f"shared\n{regions[1]:.3f}".replace("-", "−") in words
    assert len({patch.radius for patch in ax.patches if isinstance(patch, Circle)}) == 1


@pytest.mark.parametrize("regions", [*TO_SCALE, *NOT_TO_SCALE, (0.3, 0, 0), (0, 0, 0.3)])
def test_labels_never_overlap(ax, regions):
    ax.figure.set_size_inches(3.6, 2.9)
    plot_venn(comparison(*regions), "y", ax=ax).figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_an_unknown_trait_or_structure_is_named(ax):
    with pytest.raises(InputError, match="no trait 'z'"):
        plot_venn(comparison(0.1, 0.1, 0.1), "z", ax=ax)
    with pytest.raises(InputError, match="no structure 'P'"):
        plot_venn(comparison(0.1, 0.1, 0.1), "y", structure="P", ax=ax)
