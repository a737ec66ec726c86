"""The entry point of the command, with the settings that suit a process of its own."""

import atexit
import gc

from mmr2.cli import main


def run() -> None:
    # Loading and unloading the libraries' objects spends a tenth of a short run in the collector.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    main(prog_name="mmr2")


if __name__ == "__main__":
    run()
