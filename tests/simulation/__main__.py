"""python -m tests.simulation --seeds 1000, or --seed 17 for one seed with its traceback and its files."""

import argparse
import gc
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.simulation.world import run


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the seed to start from")
    parser.add_argument("--seed", type=int, help="run this one alone, and keep its data directory")
    parser.add_argument("--events", type=int, help="the length of every run, which otherwise goes by its seed")
    options = parser.parse_args()
    if options.seed is not None:
        home = Path(tempfile.mkdtemp(prefix=f"subpenny-seed-{options.seed}-"))
        print(f"Files are in {home}")
        show(run(options.seed, home, options.events))
        return 0
    gc.set_threshold(50_000)
    tally, failures = Counter(), 0
    for seed in range(options.first, options.first + options.seeds):
        with tempfile.TemporaryDirectory() as home:
            try:
                tally += run(seed, Path(home), options.events)
            except Exception as error:
                failures += 1
                print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
    show(tally)
    print(f"{options.seeds:,} seeds, {failures:,} failed, {time.process_time():.0f} s of CPU")
    return 1 if failures else 0


def show(tally):
    for name, count in sorted(tally.items()):
        print(f"{count:12,}  {name}")


sys.exit(main())
