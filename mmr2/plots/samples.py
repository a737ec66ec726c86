"""Pictures of the individuals: trait values, principal components, ancestry and kinship."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.models.histogram import histogram
from mmr2.plots import style
from mmr2.plots.style import add_legend, group_colours, label_axes, shorten, styled_axes

GROUP_MARKERS = "os^Dv<>P"
MAX_NAMED = 25
"""Individuals are named along an axis when there are no more than this."""
MAX_CELLS = 500
"""More individuals than this are averaged in runs, since a figure could not show them apart."""
MAX_CLUSTERED = 2000


def plot_distribution(values: pd.Series, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of a trait, labelled with the name of ``values``."""
    return draw_histogram(*histogram(values.to_numpy(float)), str(values.name), ax=ax)


def draw_histogram(counts: Ints, edges: Floats, name: str, *, ax: Axes | None = None) -> Axes:
    """``plot_distribution`` from the bars."""
    ax = styled_axes(ax)
    ax.stairs(counts, edges, fill=True, color=style.SKY)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    ax.ticklabel_format(axis="x", scilimits=(-3, 5))
    # A transform in brackets gets a line of its own, so that it is never cut.
    label_axes(ax, x="\n[".join(shorten(part, 26) for part in name.rsplit(" [", 1)), y="Count")
    return ax


def plot_pca(
    components: pd.DataFrame,
    *,
    variance: Sequence[float] | Floats | None = None,
    groups: pd.Series | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the first two columns of ``components`` against each other.

    Parameters
    ----------
    components : DataFrame
        Individuals × components.
    variance : array, optional
        Each component's share of the variance, for the axis labels.
    groups : Series, optional
        A label for each individual, by ID, to colour the points by.
    ax : Axes, optional
    """
    if components.shape[1] < 2:
        raise InputError(f"A PCA plot needs two components, and there are {components.shape[1]}.")
    ax = styled_axes(ax)
    labels = pd.Categorical(np.zeros(len(components)) if groups is None else groups.reindex(components.index))
    many = len(components) > 2000
    handles = []
    for index, colour in enumerate(group_colours(len(labels.categories))):
        x, y = components.to_numpy(float)[labels.codes == index, :2].T
        marker = GROUP_MARKERS[index % len(GROUP_MARKERS)]
        handles += ax.plot(
            x, y, marker, color=colour, ms=2 if many else 3.5, mew=0, alpha=0.8, rasterized=many
        )
    shares = ["", ""] if variance is None else [f" ({share:.1%})" for share in variance[:2]]
    label_axes(ax, x=shorten(components.columns[0]) + shares[0], y=shorten(components.columns[1]) + shares[1])
    if groups is not None and len(handles) <= 15:
        add_legend(ax, handles, [shorten(name, 12) for name in labels.categories])
    return ax


def plot_ancestry(q_frame: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw ancestry proportions (individuals × groups) as stacked bars, sorted by main group."""
    ax = styled_axes(ax, style.STRIP)
    q = q_frame.to_numpy(float)
    order = np.lexsort((-q.max(axis=1), q.argmax(axis=1)))
    edges = _run_edges(len(q))
    tops = np.cumsum(_run_means(q[order], edges), axis=1)
    bottoms = np.column_stack([np.zeros(len(tops)), tops[:, :-1]])
    x = np.repeat(edges, 2)[1:-1]
    handles = [
        ax.fill_between(x, np.repeat(bottom, 2), np.repeat(top, 2), color=colour, linewidth=0)
        for bottom, top, colour in zip(bottoms.T, tops.T, group_colours(q.shape[1]), strict=True)
    ]
    ax.set(xlim=(0, len(q)), ylim=(0, 1), xticks=[])
    if len(q) <= MAX_NAMED:
        names = [shorten(name, 14) for name in q_frame.index[order]]
        ax.set_xticks(np.arange(len(q)) + 0.5, names, rotation=90, parse_math=False)
    label_axes(ax, x=f"{len(q):,} individuals, sorted by main group", y="Ancestry")
    add_legend(ax, handles, [shorten(name, 14) for name in q_frame.columns], ncols=1 + (q.shape[1] - 1) // 8)
    return ax


def plot_kinship(kinship: pd.DataFrame, *, sample_of: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw a kinship matrix as a heat map, with relatives side by side.

    The colours span the values between different individuals; the diagonal would swamp them.
    ``sample_of`` is the number of individuals, if the matrix holds only some.
    """
    ax = styled_axes(ax)
    values, count = kinship.to_numpy(float), len(kinship)
    # An even sample keeps the clustering of a very large matrix quick.
    shown = np.linspace(0, count - 1, min(count, MAX_CLUSTERED)).round().astype(int)
    order = shown[_cluster_order(values[np.ix_(shown, shown)])]
    edges = _run_edges(len(order))
    cells = _run_means(_run_means(values[np.ix_(order, order)], edges).T, edges)
    low, high = np.quantile(cells[~np.eye(len(cells), dtype=bool)], [0.005, 0.995])
    image = ax.imshow(cells, cmap="Blues", vmin=low, vmax=high, interpolation="none")
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0.15, 0.04, 0.7)), extend="both")
    bar.ax.tick_params(labelsize=style.SMALL, width=0.6, length=2.5)
    bar.set_label("Kinship", fontsize=style.NORMAL)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.set_anchor("W")  # leaves the spare width to the colour bar
    if count <= MAX_NAMED:
        names = [shorten(name, 14) for name in kinship.index[order]]
        ax.set_yticks(range(count), names, fontsize=6, parse_math=False)
    count = sample_of or count
    sample = f"{len(order):,} of " if len(order) < count else ""
    label_axes(ax, x=f"{sample}{count:,} individuals, clustered")
    return ax


def _cluster_order(kinship: Floats) -> Ints:
    """Average linkage, joining the closest kin first."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    first, second = np.triu_indices(len(kinship), 1)
    distance = kinship.max() - kinship[first, second]
    return np.asarray(leaves_list(linkage(distance, "average")))


def _run_edges(count: int) -> Ints:
    return np.linspace(0, count, min(count, MAX_CELLS) + 1).round().astype(int)


def _run_means(rows: Floats, edges: Ints) -> Floats:
    return np.asarray(np.add.reduceat(rows, edges[:-1]) / np.diff(edges)[:, None])
