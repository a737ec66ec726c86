"""The entry point of the command, with the settings that suit a process of its own."""

import atexit
import gc
import os

from mmr2.cli import main


def tune_process() -> None:
    # Loading and unloading the libraries' objects spends a tenth of a short run in the collector.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # numpy and scipy each bring a BLAS, whose idle threads would spin for 0.1 s in the way of the other's.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")


def run() -> None:
    tune_process()
    main(prog_name="mmr2")


if __name__ == "__main__":
    run()
