import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from mmr2.plots.genome import GRID, genome_layout, thin


def layout(chrom, pos):
    return genome_layout(pd.DataFrame({"chrom": pd.array(chrom, "string"), "pos": pd.array(pos, "Int64")}))


def test_markers_are_placed_by_natural_order_then_position():
    found = layout(["10", "2", None, "X", "2", "10", "2"], [5, 900, None, 1, 100, 1, None])
    assert found.names == ["2", "10", "X", "unplaced"]
    assert list(np.argsort(found.x)) == [4, 1, 5, 0, 3, 2, 6]
    assert 0 < found.x.min() < found.x.max() < 1


def test_without_positions_markers_keep_their_order():
    no_map, no_positions = layout([None] * 4, [None] * 4), layout(["1", "1", "2", "2"], [None] * 4)
    assert no_map.ticks() == {}
    assert list(no_positions.ticks().values()) == ["1", "2"]
    assert (np.diff(no_map.x) > 0).all()
    assert (np.diff(no_positions.x) > 0).all()


def test_scaffolds_do_not_crowd_out_chromosomes():
    names = ["1", "1", "2", "2", *(f"scaffold_{number}" for number in range(5000))]
    ticks = layout(names, [1, 10**8, 1, 10**8, *[1] * 5000]).ticks()
    assert list(ticks.values())[:2] == ["1", "2"]
    assert len(ticks) < 10


def test_thinning_leaves_a_point_beside_every_one_it_drops():
    rng = np.random.default_rng(0)
    x, y = rng.random(200_000), rng.exponential(size=200_000)
    kept = thin(x, y)
    cells = np.column_stack([x, y / y.max()]) * GRID
    assert len(kept) < len(x) / 3
    assert y.argmax() in kept
    assert KDTree(cells[kept]).query(cells, p=np.inf)[0].max() < 1.01
