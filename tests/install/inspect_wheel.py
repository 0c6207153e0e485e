"""Checks what a wheel holds. Usage: inspect_wheel.py WHEEL CUOBJDUMP"""

import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

# Thrust's kernels for one architecture also run on the later cards of its generation.
CARDS = {"P100": 60, "V100": 70, "T4": 75, "A100": 80, "L4": 89, "H100": 90, "B200": 100}
CARDS |= {"RTX 5090": 120}
SYSTEM_LIBRARIES = {"libc", "libm", "libz", "libstdc++", "libgcc_s", "ld-linux-x86-64"}
NOTICE_OF_LIBRARY = {"libfmt": "libfmt", "libsz": "libaec0", "libaec": "libaec0"}
NOTICE_OF_LIBRARY |= {"libmpfr": "libmpfr", "libgmp": "libgmp"}
COMPILED_IN = ["libhdf5", "libcli11", "libeigen3", "nlohmann-json3", "libtomlplusplus", "libxxhash"]
COMPILED_IN += ["d3", "cpp-httplib", "cuda-cudart-static", "cuda-cccl"]


def output_of(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def check_architectures(program, cuobjdump):
    def listed(option):
        return {int(n) for n in re.findall(r"sm_(\d+)", output_of(cuobjdump, option, program))}

    built = listed("--list-elf")
    for card, arch in CARDS.items():
        assert any(arch // 10 == each // 10 and each <= arch for each in built), (card, built)
    assert listed("--list-ptx"), "there is no PTX for the cards of the future"


def check_libraries(root, program):
    def stem(name):
        return re.sub(r"(-[0-9a-f]{8})?\.so.*", "", name)

    bundled = list(root.glob("lyapscan.libs/*"))
    needed = {
        stem(name)
        for path in (program, root / "lyapscan/liblyapscan.so", *bundled)
        for name in re.findall(r"NEEDED.*\[(.*)\]", output_of("readelf", "-d", path))
    }
    assert needed <= SYSTEM_LIBRARIES | NOTICE_OF_LIBRARY.keys(), needed
    (notices,) = root.glob("*.dist-info/licenses")
    for name in COMPILED_IN + [NOTICE_OF_LIBRARY[stem(path.name)] for path in bundled]:
        assert "copyright" in (notices / f"{name}.txt").read_text(errors="replace").lower(), name


def main(wheel, cuobjdump):
    size = Path(wheel).stat().st_size
    assert size < 25e6, size
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
        program = Path(folder, "lyapscan/bin/lyapscan")
        check_architectures(program, cuobjdump)
        check_libraries(Path(folder), program)
    print(f"the wheel has {size / 1e6:.1f} MB, and serves {', '.join(CARDS)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
