"""Prints the seconds that the bare linear algebra of a scan takes: floor.py INDIVIDUALS MARKERS.

That is the kinship product and the rotation by BLAS in single precision, and the eigendecomposition in
double.
"""

import sys
import time

import numpy as np
from scipy import linalg


def floor_seconds(individuals: int, markers: int) -> float:
    block = np.random.default_rng(0).standard_normal((min(markers, 8192), individuals), np.float32)
    blocks = [block[: markers - start] for start in range(0, markers, len(block))]
    start = time.perf_counter()
    kinship = sum(each.T @ each for each in blocks)
    vectors = linalg.eigh(np.asarray(kinship, float), driver="evd")[1].astype(np.float32)
    for each in blocks:
        _ = each @ vectors
    return time.perf_counter() - start


if __name__ == "__main__":
    print(floor_seconds(*map(int, sys.argv[1:])))
