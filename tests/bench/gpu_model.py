"""Models a card's time for whole scans. Nothing here runs on a GPU unless --measure is given.

The schedule and each thread's steps are those of a real run on the CPU (gpu_schedule.cpp), and a
step's cost is read from the SASS (sass.py), or for a large model counted on the stand-in
(executed.py). docs/gpu.md states the assumptions.
"""

import argparse
import json
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from executed import ADVANCE, Executed
from harness import (
    BIN,
    LORENZ,
    LORENZ_96,
    MORRIS_LECAR,
    RESULT,
    RINGS,
    SCRATCH,
    output_of,
    seconds_for,
)
from sass import Cost, Cubin

LAUNCH_SECONDS = 5e-6
GATHER_SECONDS = 100e-6  # the sort's own launches, and two wake-ups of a sleeping thread
SORT_BYTES = 72  # a cell: four passes over a key and an index
COPY_RATE = 10e9  # bytes a second, from and to pageable memory
WARP = 32
MEASURING = ("lyapscan_measure", "lyapscan_average")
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
    sample: tuple  # changes for a few cells, whose launches the stand-in counts
    changes: tuple = ()
    more_samples: tuple = ()

    @property
    def name(self):
        return " ".join([self.study, *self.changes])


def scan_of(plane, size=200):
    def axes(points):
        return tuple(f"{name}={low}:{high}:{points}" for name, low, high in (plane.x, plane.y))

    span = (f"transient={plane.span[0]}", f"duration={plane.span[1]}")
    return Scan(plane.study, axes(3), (*axes(size), *span))


CHAOS_SAMPLE = ("v=0:1:4", "r=2:3.5:4")
ROSSLER_SAMPLE = ("a=0.1:0.36:4", "c=2:14:3")
SCANS = {
    "chaos": Scan("vigilance-chaos", CHAOS_SAMPLE),
    "chaos-once": Scan("vigilance-chaos", CHAOS_SAMPLE, ("extend=1",)),
    "rossler": Scan("rossler-plane", ROSSLER_SAMPLE),
    "rossler-once": Scan("rossler-plane", ROSSLER_SAMPLE, ("extend=1",)),
    "fear-predation": Scan("fear-predation", ("b=13:25:3", "c=0.5:1:3")),
    "lorenz": scan_of(LORENZ),
    "morris-lecar": scan_of(MORRIS_LECAR),
    # The stand-in takes too long over whole runs of 32 variables. A start at 1e-200 is wide.
    "ring": replace(
        scan_of(RINGS[1], 32),
        sample=("r=2.3:3.5:2", "x0=1e-200:0.5:2", "transient=300", "duration=128", "extend=1"),
    ),
    "lorenz-96": replace(
        scan_of(LORENZ_96, 32),
        sample=("F=1.2:8:2", "x0=1e-200:1:2", "transient=20", "duration=1", "extend=1"),
        more_samples=(("F=0.1:0.5:2", "x0=1e-200:1:2", "transient=60", "duration=1", "extend=1"),),
    ),
    "long-periods": Scan(
        "vigilance-chaos", CHAOS_SAMPLE, ("v=0:1:100", "r=2:3.5:100", "max_period=1000000")
    ),
}


def options_for(changes):
    return [f"--axis={c}" if ":" in c else f"--{c.replace('_', '-')}" for c in changes]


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
            log = output_of([BIN / "lyapscan", *words, "-o", path, "--force", *["--wide"] * wide])
            self.cubins[wide, part] = Cubin(path, log)
        return self.cubins[wide, part]

    def is_priced(self, queue):
        if not self.model["small"]:
            return queue["entry"] == ADVANCE or queue["index"] in self.executed.steps
        unused = self.model["flow"] and queue["entry"] == "lyapscan_replay"
        return not (queue["implicit"] or unused)

    def integration(self, queue, worst):
        """The cost of a step, and of loading and storing a cell."""
        entry, wide = queue["entry"], queue["wide"]
        if not self.model["small"]:
            # Its loops are rolled, so the SASS does not show how often they run.
            if not self.is_priced(queue):
                return self.executed.any_integration * (1 / queue["most_steps"]), Cost()
            return self.executed.steps[queue["index"]][worst], Cost()
        if (entry, wide) not in self.integrations:
            lap = entry not in ("lyapscan_watch", *MEASURING)
            burst = (8 if lap else 16) if self.model["flow"] else (1 if lap else 8)
            if self.model["flow"] and entry == "lyapscan_average":
                burst = 1
            cubin, variables = self.cubin(wide, entry), self.model["variables"]
            step, _, once = cubin.integration(entry, burst, variables)
            if self.model["flow"] and not wide and entry in MEASURING:
                # The only loops in a measured step keep points, and these scans keep none.
                step -= cubin.integration("lyapscan_measure", 16, variables)[1]
            self.integrations[entry, wide] = step, once
        return self.integrations[entry, wide]

    def launches(self, queue, steps, *, worst=False):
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
                step, once = self.integration(queue, worst)
                busy = card.throughput(step, registers[entry]) * warps.sum()
                busy += card.throughput(once, registers[entry]) * len(warps)
                longest = card.latency(step * warps.max() + once)
                yield prefix + entry.removeprefix("lyapscan_"), busy, longest
            advance = self.executed.advances.get(queue["index"], self.executed.any_advance)[worst]
            busy = card.throughput(advance, registers[ADVANCE]) * len(warps)
            yield prefix + "advance", busy, card.latency(advance)

    def longest_possible_launch(self):
        """A full slice, each of whose threads takes as many steps as a launch allows."""
        index = CARDS.index(self.card)
        return max(
            (max(busy, longest), name)
            for queue in self.model["queues"]
            if self.is_priced(queue)
            for name, busy, longest in self.launches(
                queue, np.full(queue["slices"][index] // WARP, queue["most_steps"]), worst=True
            )
        )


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


def measure(scan):
    words = [BIN / "lyapscan", "scan", scan.study, *options_for(scan.changes), "--backend=cuda"]
    words += ["-o", RESULT, "--force", "-q"]
    output_of(words)  # fills the kernel cache
    cards = json.loads(output_of([BIN / "lyapscan", "devices", "--json"]))["gpus"]
    names = ", ".join(card["name"] for card in cards)
    print(f"  {names}: MEASURED {seconds_for(words):.2f} s for the whole process")


def report(scan, cards):
    model, *events = schedule_of(scan)
    executed = Executed(scan.study, map(options_for, (scan.sample, *scan.more_samples)))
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
        worst, name = kernels.longest_possible_launch()
        print(f"    longest launch {longest:.3f} s, and {worst:.3f} s under any settings ({name})")
        if card is cards[0]:
            for (entry, wide), (step, _) in sorted(kernels.integrations.items()):
                print(
                    f"    a step of {entry}{' (wide)' * wide}: {step.instructions:.0f} instructions"
                    f", {step.doubles:.1f} in double precision, {step.cycles:.0f} cycles alone"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", nargs="*", metavar="|".join(SCANS))
    parser.add_argument("--measure", action="store_true", help="also time this machine's GPU")
    given = parser.parse_args()
    for name in given.scans or SCANS:
        report(SCANS[name], CARDS)
        if given.measure:
            measure(SCANS[name])


if __name__ == "__main__":
    main()
