"""What a step of each kernel costs, read from the machine code of a CUBIN."""

import re
import subprocess
import sysconfig
from dataclasses import astuple, dataclass
from pathlib import Path

DOUBLE = re.compile(r"D(FMA|ADD|MUL|SETP|MNMX)|(F2F|F2I|I2F|FRND)\S*\.F64")
# Cycles that a lone warp waits beyond the stall count in an instruction's control bits.
WAITS = {"MUFU": 18, "F2F": 18, "F2I": 18, "I2F": 18, "FRND": 18, "BRA": 10, "CALL": 20, "RET": 20}
LOAD_CYCLES = 12  # loads hit L1 and overlap about three at a time


@dataclass
class Cost:
    instructions: float = 0
    doubles: float = 0
    cycles: float = 0  # of a lone warp, where doubles have a fixed latency
    accesses: float = 0  # to global memory

    def __add__(self, other):
        return Cost(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def __sub__(self, other):
        return self + other * -1

    def __mul__(self, factor):
        return Cost(*(a * factor for a in astuple(self)))


@dataclass
class Instruction:
    name: str
    target: str | None
    cost: Cost


@dataclass
class Block:
    """Straight-line code, and the loops within it."""

    own: Cost
    loops: list

    def total(self, trips):
        return sum((loop.total(trips) * trips for loop in self.loops), self.own)


def is_hot(callee):
    """Spikes and a flow's rotation are noted only at rare steps of a few cells."""
    return "_ZN8lyapscan" in callee and "note_in" not in callee


class Cubin:
    def __init__(self, path, log):
        (tool,) = Path(sysconfig.get_path("purelib")).glob("nvidia/**/nvdisasm")
        text = subprocess.run([tool, "-c", "-hex", path], check=True, capture_output=True).stdout
        used = re.findall(r"entry function '(\w+)'.*?Used (\d+) registers", log, re.DOTALL)
        self.code, self.labels, self.registers = [], {}, {name: int(n) for name, n in used}
        pattern = (
            r"^(?P<label>[.\w$]+):|\*/\s+(?:@!?\w+ )?(?P<name>[A-Z][\w.]*)(?P<operands>[^;]*);"
            r"\s*/\* \w+ \*/\s*/\* (?P<high>\w+) \*/"
        )
        for found in re.finditer(pattern, text.decode(), re.MULTILINE):
            if found["label"]:
                self.labels[found["label"]] = len(self.code)
            else:
                self.code.append(self.instruction(found["name"], found["operands"], found["high"]))
        self.starts = sorted(at for name, at in self.labels.items() if not name.startswith(".L"))

    @staticmethod
    def instruction(name, operands, high_word):
        stem = name.split(".")[0]
        wait = LOAD_CYCLES if stem in ("LD", "LDG", "LDL") else WAITS.get(stem, 0)
        stall = max(int(high_word, 16) >> 41 & 15, 1)
        target = re.search(r"`\((.+)\)", operands)
        cost = Cost(1, bool(DOUBLE.match(name)), stall + wait, stem in ("LDG", "STG"))
        return Instruction(stem, target and target[1], cost)

    def function(self, name):
        first = self.labels[name]
        return self.block(first, next((at for at in self.starts if at > first), len(self.code)))

    def block(self, first, end, is_loop=False):
        """Every branch counts as taken, but for the slow paths of division and square root."""
        ends = {}
        for at in range(first, end - is_loop):
            jump = self.code[at]
            if jump.name == "BRA" and first + is_loop <= self.labels.get(jump.target, at) < at:
                ends[self.labels[jump.target]] = at + 1
        block, at = Block(Cost(), []), first
        while at < end:
            if at in ends:
                block.loops.append(self.block(at, ends[at], is_loop=True))
                at = ends[at]
                continue
            each = self.code[at]
            block.own += each.cost
            if each.name == "CALL" and each.target and is_hot(each.target):
                callee = self.function(each.target)
                block.own += callee.own
                block.loops += callee.loops
            at += 1
        return block

    def integration(self, entry, burst, variables):
        """The cost of a step, of the loops within it, and of loading and storing a cell.

        The heaviest loop runs bursts, and the heaviest within it their steps. Any other loop is
        taken to run once for each variable.
        """

        def split(block):
            heaviest = max(block.loops, key=lambda loop: loop.total(variables).instructions)
            rest = Block(block.own, [loop for loop in block.loops if loop is not heaviest])
            return heaviest, rest.total(variables)

        bursts, once = split(self.function(entry))
        steps, between = (bursts, Cost()) if burst == 1 else split(bursts)
        whole = steps.total(variables)
        return whole + between * (1 / burst), whole - steps.own, once
