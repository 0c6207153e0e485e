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


def mean_of(costs):
    return sum(costs, Cost()) * (1 / len(costs))


def dearest(costs):
    return max(costs, key=lambda cost: cost.cycles)


class Executed:
    """The busiest thread of each launch of some small scans, by queue."""

    def __init__(self, study, samples):
        self.reviews, self.sweeps = defaultdict(list), defaultdict(list)
        for options in samples:
            for line in self.trace(study, options):
                entry, *numbers = line.split()
                queue, steps, count, doubles, accesses = map(int, numbers)
                cycles = INSTRUCTION_CYCLES * count + ACCESS_CYCLES * accesses
                cost = Cost(count, doubles, cycles, accesses)
                if entry == REVIEW:
                    self.reviews[queue].append(cost)
                elif steps > 0:
                    self.sweeps[queue].append((steps, cost))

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

    def review(self, queue, worst):
        """One that the samples lack counts as the dearest of the others."""
        pick = dearest if worst else mean_of
        if queue in self.reviews:
            return pick(self.reviews[queue])
        return dearest(map(pick, self.reviews.values()))

    def dearest_launch(self):
        return dearest(cost for launches in self.sweeps.values() for _, cost in launches)

    def steps(self, queue):
        """The cost of a step in each launch that took at least half as many as the longest."""
        most = max(steps for steps, _ in self.sweeps[queue])
        return [cost * (1 / steps) for steps, cost in self.sweeps[queue] if 2 * steps >= most]
