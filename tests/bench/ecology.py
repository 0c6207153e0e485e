"""The cost of invasion rates, settling times and a search for a rival, beside that of a scan."""

from harness import BIN, RESULT, seconds_for

PLANES = {
    "equilibria": ("v=0:7.5:400", "r=0:1.5:400"),
    "chaos": ("v=0:1:200", "r=2:3.5:200"),
}


def least_seconds(*words):
    return min(seconds_for([BIN / "lyapscan", *words, "--force", "-q"]) for _ in range(3))


def ecology():
    for name, axes in PLANES.items():
        plane = ["vigilance", *(f"--axis={axis}" for axis in axes), "-o", RESULT]
        scan = least_seconds("scan", *plane)
        invasion = least_seconds("invasion", *plane) / scan
        settling = least_seconds("scan", *plane, "--settle=0.01") / scan
        print(
            f"vigilance, {name}: scan {scan:.2f} s; invasion {invasion:.2f}, settle {settling:.2f} times that"
        )
    ranges = ["--vary=r=1:12", "--vary=v=0:1", "--vary=a=0.5:2"]
    print(f"three rivals: {least_seconds('find', 'rival', 'vigilance', *ranges):.2f} s")
