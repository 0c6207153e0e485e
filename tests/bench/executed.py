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
ADVANCE = "lyapscan_advance"


def dearest(costs):
    return max(costs, key=lambda cost: cost.cycles)


def mean_and_worst(costs):
    return sum(costs, Cost()) * (1 / len(costs)), dearest(costs)


def per_step(launches):
    """Short launches are left out, since they mostly load and store the cell."""
    most = max(steps for steps, _ in launches)
    return [cost * (1 / steps) for steps, cost in launches if 2 * steps >= most]


class Executed:
    """The busiest thread of each launch of some small scans. `advances` and `steps` hold the mean
    cost and the worst, by queue."""

    def __init__(self, study, samples):
        advances, integrations = defaultdict(list), defaultdict(list)
        for options in samples:
            for line in self.trace(study, options):
                entry, *numbers = line.split()
                queue, steps, count, doubles, accesses = map(int, numbers)
                cycles = INSTRUCTION_CYCLES * count + ACCESS_CYCLES * accesses
                cost = Cost(count, doubles, cycles, accesses)
                if entry == ADVANCE:
                    advances[queue].append(cost)
                elif steps > 0:
                    integrations[queue].append((steps, cost))
        self.advances = {queue: mean_and_worst(costs) for queue, costs in advances.items()}
        self.steps = {queue: mean_and_worst(per_step(each)) for queue, each in integrations.items()}
        # For a queue that the samples lack.
        self.any_advance = tuple(map(dearest, zip(*self.advances.values(), strict=True)))
        self.any_integration = dearest(cost for each in integrations.values() for _, cost in each)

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
