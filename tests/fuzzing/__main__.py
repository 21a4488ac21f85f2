"""Long runs, with bounds checks in every kernel."""

import argparse
import faulthandler
import math
import os
import sys
import time
import traceback
from pathlib import Path

from tests.fuzzing.campaign import Campaign, load, save

FOLDER = Path(__file__).parents[2] / "build" / "fuzzing"
# Seconds after which a case has hung. It allows for compiling on a busy machine.
_HANG = 300


def main():
    parser = argparse.ArgumentParser("python -m tests.fuzzing", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="MODULE or MODULE.FUNCTION; by default all")
    parser.add_argument("--seconds", type=float, default=10, help="of processor time for each target")
    parser.add_argument("--cases", type=int, default=math.inf, help="the most for each target")
    parser.add_argument("--seed", type=int, default=int(time.time()), help="repeats an earlier run")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run a saved case")
    options = parser.parse_args()

    # Before numba is imported. Its cache does not know the flag, and would hand out unchecked kernels.
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(FOLDER / "kernels"), FLOWHUB_HOME=str(FOLDER / "home"))
    from tests.fuzzing.targets import find_targets

    FOLDER.mkdir(parents=True, exist_ok=True)
    faulthandler.enable()
    prove_bounds_checks()
    targets = find_targets([options.replay.name.partition("-")[0]] if options.replay else options.targets)
    if not targets:
        parser.error(f"the targets are {', '.join(each.name for each in find_targets())}")
    if options.replay:
        return Campaign(targets[0]).run(load(options.replay))
    print(f"Bounds checks are on. The seed is {options.seed}.")
    print(f"{'target':<28}{'cases':>9}{'refused':>9}{'outcomes':>9}{'slowest':>11}{'failures':>9}", flush=True)
    failures = sum(fuzz(Campaign(each, options.seed), options.seconds, options.cases) for each in targets)
    return 1 if failures else 0


def prove_bounds_checks():
    """With a kernel that is declared, compiled and cached as FlowHub's are."""
    from flowhub.body.compiling import BYTES, kernel, warm

    @kernel(BYTES)
    def beyond(data):
        return data[len(data)]

    warm(beyond)
    try:
        beyond(b"four")
    except IndexError:
        return
    sys.exit("numba checks no bounds")


def fuzz(campaign, seconds, most_cases):
    """Saves the first case that fails in each place. Returns how many it saved."""
    target, cases, slowest, failures = campaign.target, 0, 0.0, {}
    campaign.run_seeds()
    ends = time.process_time() + seconds
    while time.process_time() < ends and cases < most_cases:
        case, cases = campaign.next_case(), cases + 1
        running = save(case, FOLDER / f"{target.name}-running")  # it stays if the process crashes or hangs
        faulthandler.dump_traceback_later(_HANG, exit=True)
        try:
            if (took := timed(campaign, case)) > target.patience:
                ends += took
                took = timed(campaign, case)  # the first time may have compiled a kernel
                ends -= took
            slowest = max(slowest, took)
            assert took <= target.patience, f"it took {took:.1f} s"
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in failures:
                failures[place] = save(case, FOLDER / f"{target.name}-{len(failures) + 1}")
                print(f"{traceback.format_exc(-4)[-2000:]}Saved as {failures[place]}", file=sys.stderr, flush=True)
        faulthandler.cancel_dump_traceback_later()
        running.unlink()
    figures = f"{cases:>9}{campaign.refused:>9}{len(campaign.outcomes):>9}{1000 * slowest:>8.1f} ms{len(failures):>9}"
    print(f"{target.name:<28}{figures}", flush=True)
    return len(failures)


def timed(campaign, case):
    began = time.process_time()
    campaign.run(case)
    return time.process_time() - began


if __name__ == "__main__":
    sys.exit(main())
