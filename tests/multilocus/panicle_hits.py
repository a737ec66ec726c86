"""Run by PANICLE's own Python: the Bonferroni hits of FarmCPU and BLINK for the traits of an .npz file."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from panicle.association.blink import PANICLE_BLINK
from panicle.association.farmcpu import PANICLE_FarmCPU
from panicle.utils.data_types import GenotypeMap, GenotypeMatrix

given = dict(np.load(sys.argv[1]))
individuals, markers = given["calls"].shape
places = GenotypeMap(
    pd.DataFrame({"SNP": np.arange(markers).astype(str), "CHROM": given["chrom"], "POS": given["pos"]})
)
calls = GenotypeMatrix(given["calls"])


def hits(method, y):
    found = method(
        np.column_stack([np.arange(individuals), y]), calls, places, CV=given["pcs"], verbose=False
    )
    return np.flatnonzero(found.pvalues <= 0.05 / markers).tolist()


methods = {"farmcpu": PANICLE_FarmCPU, "blink": PANICLE_BLINK}
with Path(sys.argv[2]).open("w") as out:
    json.dump({name: [hits(method, y) for y in given["traits"]] for name, method in methods.items()}, out)
