"""What the life cycle costs, by the instructions that the stand-in GPU executes in it."""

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


class Executed:
    """The mean cost of the life cycle after each queue, in the busiest thread of a small scan."""

    def __init__(self, study, options):
        costs = defaultdict(list)
        for line in self.trace(study, options):
            entry, *numbers = line.split()
            queue, _, count, doubles, accesses = map(int, numbers)
            cycles = INSTRUCTION_CYCLES * count + ACCESS_CYCLES * accesses
            if entry == ADVANCE:
                costs[queue].append(Cost(count, doubles, cycles, accesses))
        self.advances = {
            queue: sum(each, Cost()) * (1 / len(each)) for queue, each in costs.items()
        }
        # For a queue that the sample lacks.
        self.any_advance = max(self.advances.values(), key=lambda cost: cost.cycles)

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
