"""The inner loop of ``lookup.py``, compiled for this processor by llvmlite when first needed.

numba takes 0.3 s to load a cached function and depends on numpy's version; its back end alone does neither.
"""

import ctypes
import os
import platform
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

STRIP = 32
"""Columns of the result made at a time. One row of a strip is a value in the code below."""
DIGITS = 4
"""Calls in a one-byte code, as digits in base 3."""
CODES = 3**DIGITS
TABLES = 8
"""Tables in use at a time; they take 83 kB, which stays in the second-level cache."""

PLATFORM = ("Linux", "x86_64")
"""Where the kernel is tested, and measured to beat BLAS."""

_ARRAYS = ("sums", "strip", "tables", "codes", "extra_rows", "extra_columns", "extra_values")
_SIZES = ("first_row", "rows", "groups", "extras")
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(_ARRAYS), *[ctypes.c_int64] * len(_SIZES))
_LOCK = threading.Lock()


def kernel() -> Callable[..., None] | None:
    """The function of ``_ARRAYS`` (as addresses) and ``_SIZES``, or None where BLAS is to be used.

    It adds A @ strip to ``sums``; rows before ``first_row`` are left incomplete. A is the extra entries
    plus ``codes``, (groups, rows) bytes whose digit d in group g is column d·groups + g. ``groups`` is a
    multiple of TABLES. No bounds are checked.
    """
    if os.environ.get("MMR2_NO_JIT") or (platform.system(), platform.machine()) != PLATFORM:
        return None
    with _LOCK:
        return _compiled()[0]


@cache
def _compiled() -> tuple[Callable[..., None] | None, object]:
    """The function, and the engine that owns its code."""
    try:
        from llvmlite import binding

        binding.check_jit_execution()
        features = binding.get_host_cpu_features()
    except (ImportError, OSError, RuntimeError):
        return None, None
    if not features.get("avx2"):
        return None, None
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(), features=features.flatten(), jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly(_Source().text()), machine)
    engine.finalize_object()
    return _SIGNATURE(engine.get_function_address("add_product")), engine


class _Source:
    """Writes the kernel in LLVM's language. Loops over ``range`` are unrolled; ``_loop`` makes real ones."""

    def __init__(self) -> None:
        from llvmlite import ir

        self.index, self.row = ir.IntType(64), ir.VectorType(ir.FloatType(), STRIP)
        cells = [self.row] * 3 + [ir.IntType(8), self.index, self.index, ir.FloatType()]
        types = [cell.as_pointer() for cell in cells] + [self.index] * len(_SIZES)
        function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), types), "add_product")
        self.given = dict(zip(_ARRAYS + _SIZES, function.args, strict=True))
        self.code = ir.IRBuilder(function.append_basic_block())
        self.lanes = ir.VectorType(ir.IntType(32), STRIP)

    def text(self) -> str:
        with self._loop(self.index(0), self.given["groups"], TABLES) as group:
            self._fill_tables(group)
            self._add_from_tables(group)
        self._add_extras()
        self.code.ret_void()
        return str(self.code.module)

    def _fill_tables(self, group: Any) -> None:
        """Entry c of a table is the sum of its rows of the strip, each times its digit of c."""
        code, index = self.code, self.index
        with self._loop(index(0), index(TABLES)) as table:
            first = code.mul(table, index(CODES))
            self._store(self.row(None), "tables", first)
            for digit in range(DIGITS):
                row = self._load("strip", group, table, code.mul(self.given["groups"], index(digit)))
                with self._loop(first, code.add(first, index(3**digit))) as entry:
                    once = code.fadd(self._load("tables", entry), row)
                    self._store(once, "tables", entry, index(3**digit))
                    self._store(code.fadd(once, row), "tables", entry, index(2 * 3**digit))

    def _add_from_tables(self, group: Any) -> None:
        code, index, rows = self.code, self.index, self.given["rows"]
        starts = [code.mul(code.add(group, index(table)), rows) for table in range(TABLES)]
        with self._loop(self.given["first_row"], rows) as row:
            terms = [
                self._load("tables", code.zext(self._load("codes", start, row), index), index(table * CODES))
                for table, start in enumerate(starts)
            ]
            # The small terms go together first, so that the running sum is rounded once.
            total = terms[0]
            for term in [*terms[1:], self._load("sums", row)]:
                total = code.fadd(total, term)
            self._store(total, "sums", row)

    def _add_extras(self) -> None:
        code = self.code
        with self._loop(self.index(0), self.given["extras"]) as extra:
            row, column = self._load("extra_rows", extra), self._load("extra_columns", extra)
            value = code.insert_element(self.row(None), self._load("extra_values", extra), self.index(0))
            term = code.fmul(code.shuffle_vector(value, value, self.lanes(None)), self._load("strip", column))
            self._store(code.fadd(self._load("sums", row), term), "sums", row)

    def _address(self, array: str, offsets: tuple[Any, ...]) -> Any:
        address = self.given[array]
        for offset in offsets:
            address = self.code.gep(address, [offset])
        return address

    def _load(self, array: str, *offsets: Any) -> Any:
        """array[sum(offsets)]"""
        return self.code.load(self._address(array, offsets), align=1)

    def _store(self, value: Any, array: str, *offsets: Any) -> None:
        self.code.store(value, self._address(array, offsets), align=1)

    @contextmanager
    def _loop(self, start: Any, stop: Any, step: int = 1) -> Iterator[Any]:
        """for counter in range(start, stop, step)"""
        code, before = self.code, self.code.block
        test, body, after = (code.append_basic_block() for _ in range(3))
        code.branch(test)
        code.position_at_end(test)
        counter = code.phi(self.index)
        counter.add_incoming(start, before)
        code.cbranch(code.icmp_signed("<", counter, stop), body, after)
        code.position_at_end(body)
        yield counter
        counter.add_incoming(code.add(counter, self.index(step)), code.block)
        code.branch(test)
        code.position_at_end(after)
