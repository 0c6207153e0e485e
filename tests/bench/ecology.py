"""The cost of invasion rates, settling times and a search for a rival, beside that of a scan."""

from harness import BIN, RESULT, seconds_for

PLANES = {
    "equilibria": ("v=0:7.5:400", "r=0:1.5:400"),
    "chaos": ("v=0:1:200", "r=2:3.5:200"),
}


def least_seconds(*words, runs=3):
    return min(seconds_for([BIN / "lyapscan", *words, "--force", "-q"]) for _ in range(runs))


def ecology(backend, _ours):
    for name, axes in PLANES.items():
        plane = ["vigilance", *(f"--axis={axis}" for axis in axes), "-o", RESULT, backend]
        scan = least_seconds("scan", *plane)
        invasion = least_seconds("invasion", *plane) / scan
        settling = least_seconds("scan", *plane, "--settle=0.01") / scan
        starts = (["--set=x=0"], ["--set=y=0"], ["--set=x=0", "--set=y=0"])
        each = 1 + sum(least_seconds("scan", *plane, *start, runs=1) for start in starts) / scan
        print(f"{name}: a scan takes {scan:.2f} s. In units of that:")
        print(f"  invasion {invasion:.1f}, each community {each:.1f}, settle {settling:.1f}")
    ranges = ["--vary=r=1:12", "--vary=v=0:1", "--vary=a=0.5:2", backend]
    print(f"three rivals: {least_seconds('find', 'rival', 'vigilance', *ranges):.2f} s")
