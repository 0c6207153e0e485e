"""What launches cost by the instructions that the stand-in GPU executes in them."""

import os
import subprocess
from collections import defaultdict
from pathlib import Path

from harness import BIN, RESULT, SCRATCH
from sass import Cost

# Of a lone warp, for an instruction and for global memory. No two accesses overlap, so this errs
# on the slow side.
INSTRUCTION_CYCLES, ACCESS_CYCLES = 6, 150
REVIEW = "lyapscan_review"


def dearest(costs):
    return max(costs, key=lambda cost: cost.cycles)


def mean_and_worst(costs):
    return sum(costs, Cost()) * (1 / len(costs)), dearest(costs)


def per_step(launches):
    """Short launches are left out, since they mostly load and store the cell."""
    most = max(steps for steps, _ in launches)
    return [cost * (1 / steps) for steps, cost in launches if 2 * steps >= most]


class Executed:
    """The busiest thread of each launch of some small scans. `reviews` and `steps` hold the mean
    cost and the worst, by queue."""

    def __init__(self, study, samples):
        reviews, sweeps = defaultdict(list), defaultdict(list)
        for options in samples:
            for line in self.trace(study, options):
                entry, *numbers = line.split()
                queue, steps, count, doubles, accesses = map(int, numbers)
                cycles = INSTRUCTION_CYCLES * count + ACCESS_CYCLES * accesses
                cost = Cost(count, doubles, cycles, accesses)
                if entry == REVIEW:
                    reviews[queue].append(cost)
                elif steps > 0:
                    sweeps[queue].append((steps, cost))
        self.reviews = {queue: mean_and_worst(costs) for queue, costs in reviews.items()}
        self.steps = {queue: mean_and_worst(per_step(each)) for queue, each in sweeps.items()}
        # For a queue that the samples lack.
        self.any_review = tuple(map(dearest, zip(*self.reviews.values(), strict=True)))
        self.any_sweep = dearest(cost for each in sweeps.values() for _, cost in each)

    @staticmethod
    def trace(study, options):
        path = Path(SCRATCH.name, "trace")
        path.unlink(missing_ok=True)
        words = ["scan", study, *options, "--backend=cuda", "-o", RESULT, "--force", "-q"]
        driver = {"LD_LIBRARY_PATH": str(BIN.parent / "standin"), "STANDIN_TRACE": path}
        subprocess.run(
            [BIN / "lyapscan_standin", *words],
            check=True,
            stdout=subprocess.DEVNULL,
            env=os.environ | driver,
        )
        return path.read_text().splitlines()
