"""Products by table lookup, against dense algebra in double precision."""

import platform
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import mmr2
from mmr2.compute import lookup_kernel, products
from mmr2.compute.lookup import CodedMatrix
from mmr2.markers import centre
from tests.support import frames, polygenic_trait, random_dosages, require


@pytest.fixture
def lookups(monkeypatch):
    """The shape of each matrix that is multiplied by lookup."""
    if (platform.system(), platform.machine()) != lookup_kernel.PLATFORM:
        pytest.skip("lookups are only for Linux on x86-64")
    require(lookup_kernel.kernel(), "the lookup kernel is not available")
    shapes, real = [], CodedMatrix.multiply

    def multiply(coded, matrix, *arguments, **options):
        shapes.append(matrix.shape)
        real(coded, matrix, *arguments, **options)

    monkeypatch.setattr(CodedMatrix, "multiply", multiply)
    return shapes


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr(products, "_SMALLEST_SIDE", 0)


def calls(rng, markers, individuals, missing=0.0, ploidy=2):
    dosages = rng.binomial(ploidy, rng.random((markers, 1)), (markers, individuals)).astype(np.float32)
    dosages[rng.random(dosages.shape) < missing] = np.nan
    return dosages


def assert_close(found, expected):
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected, rtol=0, atol=3e-6 * max(1, np.abs(expected).max()))


def check_products(rng, centred, means):
    exact, spread = centred.astype(float), rng.uniform(0.2, 1, len(centred)).astype(np.float32)
    matrix = rng.normal(size=(rng.integers(1, 100), centred.shape[1])).astype(np.float32).T
    assert_close(products.times(centred, means, matrix), exact @ matrix)
    for found, scaled in (
        (products.gram(centred, means), exact),
        (products.gram(centred, means, spread), exact / spread[:, None]),
    ):
        assert_close(found, scaled.T @ scaled)
        np.testing.assert_array_equal(found, found.T)


@pytest.mark.parametrize("seed", range(40))
def test_any_shape_and_any_cells(seed, lookups, any_size, monkeypatch):
    monkeypatch.setattr(products, "_MOST_IRREGULAR", 1)
    monkeypatch.setattr(products, "_CACHED_CELLS", 500)
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 31, 32, 33, 64, 97, 260], 2)
    dosages = calls(rng, *shape, missing=rng.choice([0, 0.02, 0.9]), ploidy=rng.choice([1, 2, 2, 4]))
    dosages[rng.random(dosages.shape) < 0.01] = 0.37
    means, _ = centre(dosages)
    check_products(rng, dosages, means)
    assert len(lookups) == 3


def test_wrong_means_cost_no_accuracy(lookups, any_size, monkeypatch):
    monkeypatch.setattr(products, "_MOST_IRREGULAR", 1)
    rng = np.random.default_rng(0)
    dosages = calls(rng, 90, 70)
    check_products(rng, dosages, centre(dosages)[0][::-1])
    assert len(lookups) == 3


@pytest.mark.parametrize("common", [0, 2])
def test_a_singleton_keeps_its_precision_whichever_allele_is_counted(common, lookups):
    rng = np.random.default_rng(0)
    dosages = np.full((700, 700), common, np.float32)
    np.fill_diagonal(dosages, 1)
    means, _ = centre(dosages)
    matrix = rng.normal(size=dosages.shape).astype(np.float32)
    assert_close(products.times(dosages, means, matrix), dosages.astype(float) @ matrix)
    assert lookups


def test_the_number_of_threads_changes_nothing(lookups):
    rng = np.random.default_rng(0)
    dosages = calls(rng, 1300, 1203, missing=0.01)
    means, _ = centre(dosages)
    matrix, found = rng.normal(size=(1203, 1203)).astype(np.float32), []
    for threads in (1, 2, 3):
        with threadpool_limits(threads):
            found.append(np.vstack([products.times(dosages, means, matrix), products.gram(dosages, means)]))
    assert len(lookups) == 6
    np.testing.assert_array_equal(found[1:], [found[0]] * 2)


@pytest.mark.parametrize("cause", ["missing", "tetraploid", "imputed", "switched off"])
def test_blas_takes_over(cause, lookups, any_size, monkeypatch):
    rng = np.random.default_rng(0)
    dosages = calls(rng, 80, 50, missing=0.15 * (cause == "missing"), ploidy=2 + 2 * (cause == "tetraploid"))
    if cause == "imputed":
        dosages *= 0.98
    if cause == "switched off":
        monkeypatch.setenv("MMR2_NO_JIT", "1")
    check_products(rng, dosages, centre(dosages)[0])
    assert lookups == []


@pytest.mark.parametrize(
    "obstacle",
    [
        "import sys; sys.modules['llvmlite'] = None",
        "import llvmlite.binding as b; b.check_jit_execution = lambda: open('')",
    ],
    ids=["not installed", "compiling is forbidden"],
)
def test_there_is_no_kernel_and_no_error_without_the_compiler(obstacle, lookups):
    code = f"{obstacle}; from mmr2.compute.lookup_kernel import kernel; print(kernel())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "None"


@pytest.mark.parametrize("method", ["vanraden", "standardised", "loiselle"])
def test_a_scan_gives_the_same_table_either_way(method, lookups, any_size, monkeypatch):
    monkeypatch.setattr("mmr2.relatedness.kinship._DOUBLE_PRECISION_WORK", 0)
    rng = np.random.default_rng(1)
    dosages = random_dosages(rng, 150, 900)
    y = polygenic_trait(rng, dosages)
    dosages[rng.random(dosages.shape) < 0.01] = np.nan
    y[:7] = np.nan

    def scan():
        return mmr2.scan(mmr2.load_study(**frames(dosages, y=y), kinship_method=method), model="P+K").table

    found = scan()
    assert (143, 143) in lookups and any(rows > columns for rows, columns in lookups)
    monkeypatch.setenv("MMR2_NO_JIT", "1")
    expected = scan()
    for column in ("beta", "se", "lrt", "h2"):
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-4, atol=1e-4)
