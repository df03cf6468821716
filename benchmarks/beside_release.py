"""Whole commands on real data, beside the first release in the same run. Needs DRIFT_CLOUD_TEST_DATA, and git.

With the argument `short`, it leaves out the 1,214 days of age, which take ten minutes.
"""

import os
import statistics
import sys
from pathlib import Path

from benchmarks.measure import REPOSITORY, command_seconds, released_tree, scratch

RELEASE = "b6eee85"
RUNS = Path(os.environ["DRIFT_CLOUD_TEST_DATA"]) / "runs"


def timed(tree, run_file, output, *options):
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return command_seconds("run", RUNS / run_file, "--output", output, *options, cwd=tree, env=environment)


def report(title, times):
    (old_cpu, old_wall), (cpu, wall) = (map(statistics.median, zip(*each, strict=True)) for each in times)
    print(
        f"{title}: {cpu:.1f} CPU-s against {old_cpu:.1f}, {old_cpu / cpu:.2f} times as fast; "
        f"{wall:.1f} s against {old_wall:.1f}, {old_wall / wall:.2f} times",
        flush=True,
    )


def compare(trees, run_file, folder, repeats, warm_up=()):
    """The two trees take turns, so that both meet the same machine."""
    working, idle = ([], []), ([], [])
    for side, tree in enumerate(trees):
        timed(tree, run_file, folder / f"warm-{side}", *warm_up)
    for repeat in range(repeats):
        for side, tree in enumerate(trees):
            working[side].append(timed(tree, run_file, folder / f"{side}-{repeat}"))
            idle[side].append(timed(tree, run_file, folder / f"{side}-{repeat}"))
    report(run_file, working)
    report("  again, with nothing to do", idle)


with scratch() as folder:
    trees = (released_tree(RELEASE, folder), REPOSITORY)
    compare(trees, "ssmi-1997.yaml", folder / "pair", 5)
    if sys.argv[1:] != ["short"]:
        compare(trees, "age-2017-2020.yaml", folder / "age", 1, ["--end", "2017-09-17"])
