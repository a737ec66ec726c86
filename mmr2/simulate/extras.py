"""A field trial and an annotation for a simulated panel, so that a tutorial can go from plots to genes."""

import numpy as np
import pandas as pd

from mmr2.simulate.panel import SimulatedPanel

_SITES, _REPLICATES, _PLOTS_PER_BLOCK = ("north", "south", "west"), 2, 20
_GENES, _HALF_GENE = 750, 2000


def field_plots(panel: SimulatedPanel) -> pd.DataFrame:
    """The last trait, in its standard deviations, with effects of site, line × site, block and plot."""
    rng, lines = np.random.default_rng(1), panel.pheno.iloc[:, -1].dropna()
    block, column = np.divmod(np.arange(len(lines)), _PLOTS_PER_BLOCK)
    blocks, fields = block.max(initial=0) + 1, []
    for site in _SITES:
        local = 10 + (lines - lines.mean()) / lines.std() + rng.normal(scale=0.5, size=len(lines))
        local += rng.normal()
        for rep in range(_REPLICATES):
            sown = local.sample(frac=1, random_state=rng)
            value = sown.to_numpy() + rng.normal(scale=0.6, size=blocks)[block] + rng.normal(size=len(lines))
            layout = {"rep": rep + 1, "block": block + 1, "row": rep * blocks + block + 1, "col": column + 1}
            fields.append(pd.DataFrame({"gen": sown.index, "loc": site, **layout, "yield": value.round(2)}))
    return pd.concat(fields)


def annotation(panel: SimulatedPanel) -> bytes:
    """GFF3, with a gene around each QTL and around markers spread over the map."""
    markers = panel.map.set_index("marker")
    causal = panel.qtl.groupby("marker")["trait"].agg(" and ".join)
    spread = np.arange(len(markers)) % max(1, len(markers) // _GENES) == 0
    lines = ["##gff-version 3"]
    lines += [
        f"##sequence-region {chrom} 1 {end + _HALF_GENE}"
        for chrom, end in markers.groupby("chrom", sort=False)["pos"].max().items()
    ]
    for number, gene in enumerate(markers[spread | markers.index.isin(causal.index)].itertuples(), 1):
        place = f"{max(1, gene.pos - _HALF_GENE)}\t{gene.pos + _HALF_GENE}\t.\t{'+-'[number % 2]}"
        about = f";description=holds a QTL of {causal[gene.Index]}" if gene.Index in causal else ""
        lines.append(f"{gene.chrom}\t.\tgene\t{place}\t.\tID=sim_gene{number:04}{about}")
    return "\n".join([*lines, ""]).encode()
