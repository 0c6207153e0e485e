"""Models a card's time for whole scans. Nothing here runs on a GPU.

The schedule and each thread's steps are those of a real run on the CPU (gpu_schedule.cpp), and a
step's cost is read from the SASS (sass.py). That of the life cycle is counted on the stand-in
(executed.py). docs/gpu.md states the assumptions.
"""

import argparse
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from executed import ADVANCE, Executed
from harness import BIN, SCRATCH, output_of
from sass import Cubin

LAUNCH_SECONDS = 5e-6
GATHER_SECONDS = 100e-6  # the sort's own launches, and two wake-ups of a sleeping thread
SORT_BYTES = 72  # a cell: four passes over a key and an index
COPY_RATE = 10e9  # bytes a second, from and to pageable memory
WARP = 32
IN_SINGLE = "lyapscan_measure_in_single"
MEASURING = ("lyapscan_measure", IN_SINGLE, "lyapscan_average")
SEGMENTS = ("lyapscan_watch", *MEASURING)


@dataclass
class Card:
    name: str
    arch: int
    multiprocessors: int
    clock: float
    double_lanes: int  # of a multiprocessor
    double_penalty: int
    warps: int  # that a multiprocessor holds
    bandwidth: float
    double_cycles: int = 0  # that a lone warp waits for one, where the SASS does not show it

    def latency(self, cost):
        return (cost.cycles + cost.doubles * self.double_cycles) / self.clock

    def throughput(self, cost, registers):
        """Seconds of the whole card for one warp's work."""
        resident = min(self.warps, 4 * (16384 // (WARP * -(-registers // 8) * 8)))
        cycles = max(cost.doubles * WARP / self.double_lanes, cost.instructions / 4)
        computing = max(cycles / self.clock, self.latency(cost) / resident) / self.multiprocessors
        return max(computing, cost.accesses * WARP * 8 / self.bandwidth)


CARDS = [
    Card("A100", 80, 108, 1.41e9, 32, 2, 64, 1.555e12),
    Card("H100 SXM", 90, 132, 1.98e9, 64, 2, 64, 3.35e12),
    Card("RTX 4090", 89, 128, 2.52e9, 2, 64, 48, 1.008e12, double_cycles=40),
]


@dataclass
class Scan:
    study: str
    sample: tuple  # the axes of a few cells, whose life cycle the stand-in counts
    changes: tuple = ()

    @property
    def name(self):
        return " ".join([self.study, *self.changes])


CHAOS_SAMPLE = ("v=0:1:4", "r=2:3.5:4")
SCANS = {
    "chaos": Scan("vigilance-chaos", CHAOS_SAMPLE),
    "chaos-mixed": Scan("vigilance-chaos", CHAOS_SAMPLE, ("precision=mixed",)),
    "rossler": Scan("rossler-plane", ("a=0.1:0.36:4", "c=2:14:3")),
}


def options_for(changes):
    return [f"--axis={c}" if ":" in c else f"--{c}" for c in changes]


def schedule_of(scan):
    cards = ",".join(f"{card.multiprocessors}:{card.double_penalty}" for card in CARDS)
    lines = output_of([BIN / "gpu_schedule", scan.study, cards, *scan.changes]).splitlines()
    return list(map(json.loads, lines))


class Kernels:
    """Prices the launches of one scan on one card."""

    def __init__(self, scan, card, model, executed):
        self.scan, self.card, self.model, self.executed = scan, card, model, executed
        self.cubins, self.integrations = {}, {}

    def cubin(self, wide, entry):
        """The part that holds an entry point, as a scan builds it."""
        part = "life-cycle" if entry == ADVANCE else "segments" if entry in SEGMENTS else "laps"
        if (wide, part) not in self.cubins:
            path = Path(SCRATCH.name, "kernel.cubin")
            words = ["compile", self.scan.study, f"--arch=sm_{self.card.arch}", f"--part={part}"]
            words += options_for(self.scan.changes)
            log = output_of([BIN / "lyapscan", *words, "-o", path, "--force", *["--wide"] * wide])
            self.cubins[wide, part] = Cubin(path, log)
        return self.cubins[wide, part]

    def integration(self, queue):
        """The cost of a step, and of loading and storing a cell."""
        entry, wide = queue["entry"], queue["wide"]
        if (entry, wide) not in self.integrations:
            is_lap = entry not in SEGMENTS
            if self.model["flow"]:
                burst = 1 if entry == "lyapscan_average" else 8
            else:
                burst = 1 if is_lap else 2 if entry == IN_SINGLE else 8
            cubin, variables = self.cubin(wide, entry), self.model["variables"]
            step, _, once = cubin.integration(entry, burst, variables)
            if self.model["flow"] and not wide and entry in MEASURING:
                # The only loops in a measured step keep points, and these scans keep none.
                step -= cubin.integration("lyapscan_measure", 8, variables)[1]
            self.integrations[entry, wide] = step, once
        return self.integrations[entry, wide]

    def launches(self, queue, steps):
        """(name, seconds at full throughput, seconds of the longest thread) of each launch."""
        card, entry = self.card, queue["entry"]
        registers = {
            name: self.cubin(queue["wide"], name).registers[name] for name in (entry, ADVANCE)
        }
        prefix = "wide " if queue["wide"] else ""
        size = queue["slices"][CARDS.index(card)] // WARP
        for first in range(0, len(steps), size):
            warps = steps[first : first + size]
            if entry != ADVANCE:
                step, once = self.integration(queue)
                busy = card.throughput(step, registers[entry]) * warps.sum()
                busy += card.throughput(once, registers[entry]) * len(warps)
                longest = card.latency(step * warps.max() + once)
                yield prefix + entry.removeprefix("lyapscan_"), busy, longest
            advance = self.executed.advances.get(queue["index"], self.executed.any_advance)
            busy = card.throughput(advance, registers[ADVANCE]) * len(warps)
            yield prefix + "advance", busy, card.latency(advance)


def with_host_threads(events, threads):
    """A batch ends where a host with that many threads takes over."""
    on_card = True
    for event in events:
        on_card = on_card or "copied_bytes" in event
        if on_card and event.get("threads", threads) == threads:
            yield event
            on_card = "threads" not in event


def model_time(kernels, events):
    """Seconds by cause, and the longest launch. Queues overlap between two gatherings."""
    card = kernels.card
    seconds, longest_launch = Counter(), 0
    busy_time, streams = 0, Counter()
    for event in events:
        if "copied_bytes" in event:
            seconds["copies"] += event["copied_bytes"] / COPY_RATE
        elif "stragglers" in event:
            shares = min(event["stragglers"], event["threads"])
            copying = event["stragglers"] * event["bytes_each"] / COPY_RATE
            seconds["stragglers on the CPU"] += event["seconds"] + shares * GATHER_SECONDS + copying
        elif "gather" in event:
            seconds["tail"] += max([busy_time, *streams.values()]) - busy_time
            seconds["gathering"] += GATHER_SECONDS + event["gather"] * SORT_BYTES / card.bandwidth
            busy_time, streams = 0, Counter()
        else:
            queue = event["queue"]
            streams[queue] += 2 * LAUNCH_SECONDS
            warps = np.array(event["warps"])
            for name, busy, longest in kernels.launches(kernels.model["queues"][queue], warps):
                seconds[name] += busy
                busy_time += busy
                streams[queue] += max(busy, longest)
                longest_launch = max(longest_launch, busy, longest)
    return seconds, longest_launch


def report(scan, cards):
    model, *events = schedule_of(scan)
    executed = Executed(scan.study, options_for((*scan.sample, *scan.changes)))
    launched = [event for event in events if event.get("warps")]
    lanes = sum(e["steps"] for e in launched) / (WARP * sum(sum(e["warps"]) for e in launched))
    print(
        f"{scan.name}: {sum('gather' in event for event in events)} gatherings, {lanes:.0%} of "
        f"lanes used, at most {max(max(e['warps']) for e in launched)} steps in a launch"
    )
    for card in cards:
        kernels = Kernels(scan, card, model, executed)
        for threads in sorted({e["threads"] for e in events if "threads" in e}, reverse=True):
            seconds, longest = model_time(kernels, with_host_threads(events, threads))
            parts = ", ".join(f"{name} {s:.3f}" for name, s in seconds.most_common() if s >= 5e-4)
            print(f"  {card.name}, {threads} cores: MODELLED {seconds.total():.3f} s ({parts})")
        print(f"    longest launch {longest:.3f} s")
        if card is cards[0]:
            for (entry, wide), (step, _) in sorted(kernels.integrations.items()):
                print(
                    f"    a step of {entry}{' (wide)' * wide}: {step.instructions:.0f} instructions"
                    f", {step.doubles:.1f} in double precision, {step.cycles:.0f} cycles alone"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", nargs="*", metavar="|".join(SCANS))
    given = parser.parse_args()
    for name in given.scans or SCANS:
        report(SCANS[name], CARDS)


if __name__ == "__main__":
    main()
