"""Times whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]

MMR2 = str(Path(sys.executable).with_name("mmr2"))
WORK = Path(__file__).resolve().parent / "work"
# These pin OpenBLAS to older kernels or to one thread, which would slow some programs more than others.
_UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
# An installed program has its bytecode; a checkout must be allowed to write it.
_UNSET += ("PYTHONDONTWRITEBYTECODE",)


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    output: str


def measure(*commands: Command) -> Run:
    """Run the commands in turn: their total time, highest resident memory, and the last one's output."""
    environment = {name: value for name, value in os.environ.items() if name not in _UNSET}
    seconds = peak = 0.0
    for command in commands:
        with tempfile.NamedTemporaryFile("r") as memory:
            # GNU time forks from a small process, so this one's memory is not counted.
            timed = ["/usr/bin/time", "-f", "%M", "-o", memory.name, *command]
            start = time.perf_counter()
            done = subprocess.run(timed, env=environment, capture_output=True, text=True, cwd=WORK)
            seconds += time.perf_counter() - start
            if done.returncode:
                raise SystemExit(f"{command} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
            peak = max(peak, int(memory.read()) * 1024 / 1e9)
    return Run(seconds, peak, done.stdout)


def alternate(programs: Mapping[str, Sequence[Command]], rounds: int) -> dict[str, list[Run]]:
    runs: dict[str, list[Run]] = {name: [] for name in programs}
    for _ in range(rounds):
        for name, commands in programs.items():
            runs[name].append(measure(*commands))
    return runs


def median_seconds(runs: Sequence[Run]) -> float:
    return statistics.median(run.seconds for run in runs)


def median_ratio(slower: Sequence[Run], faster: Sequence[Run]) -> float:
    return statistics.median(a.seconds / b.seconds for a, b in zip(slower, faster, strict=False))


def cost(runs: Sequence[Run]) -> str:
    return f"{median_seconds(runs):.1f} s, {max(run.peak_gb for run in runs):.2f} GB"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))
