#!/usr/bin/env bash
# Installs the release build in each of the four ways, outside the checkout, and scans a user's
# model with it. Needs root for the Debian package, which it removes again, and to hide files.
source "$(dirname "$0")/../../scripts/setup.sh"
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export LYAPSCAN_CACHE=$work/cache

# scan_with PROGRAM [OPTION...]
scan_with() (
  cd "$(mktemp -d -p "$work")"
  "$1" new mine
  "$1" scan mine.toml --axis r=2:3.5:20 --axis a=1:4:20 -o mine.h5 "${@:2}" | grep chaotic
  (($# == 1)) || file mine.png | grep 'PNG image'
)

# Fetches the explorer's page, its library and a plane with the lyapscan on PATH.
cat >"$work/explore.py" <<'EOF'
import json, subprocess, urllib.request
words = "lyapscan explore mine.toml --no-browser --with-parent -q".split()
url = subprocess.Popen(words, stdout=subprocess.PIPE, text=True).stdout.readline().strip()
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
assert b"<title>lyapscan" in fetch(url).read() and b"d3js" in fetch(url + "d3.min.js").read()
plane = {"study": open("mine.toml").read(), "axes": ["r=2:3.5:5", "a=1:4:5"]}
assert fetch(url + "api/plane", json.dumps(plane).encode()).read().endswith(b'{"done":true}')
EOF

# hiding PATH... -- COMMAND...
hiding() {
  unshare --mount bash -ec '
    for (( ; $# > 0; )); do
      path=$1; shift
      [[ $path != -- ]] || exec "$@"
      if [[ -d $path ]]; then mount -t tmpfs none "$path"; elif [[ -f $path ]]; then mount --bind /dev/null "$path"; fi
    done' hiding "$@"
}

echo "== cmake --install"
cmake --install build/release --prefix "$work/prefix" >/dev/null
scan_with "$work/prefix/bin/lyapscan"
for example in chaotic_share logistic_points; do
  cp -r "examples/$example" "$work"
  cmake -S "$work/$example" -B "$work/$example/build" -DCMAKE_PREFIX_PATH="$work/prefix" >/dev/null
  cmake --build "$work/$example/build" >/dev/null
done
"$work/logistic_points/build/logistic_points" | grep -Fx 'periods 1 2 4; orbit 0.25 0.75 0.75'
"$work/prefix/bin/lyapscan" new "$work/mine"
"$work/chaotic_share/build/chaotic_share" "$work/mine.toml" "$work/a.h5" r=2:3.5:20 | grep -E '^[1-9][0-9]* of 20 cells'

echo "== Debian package"
cpack --config build/release/CPackConfig.cmake -B "$work/deb" >/dev/null
dpkg --install "$work"/deb/lyapscan_*.deb
trap 'dpkg --remove lyapscan; rm -rf "$work"' EXIT
PATH=/usr/bin:/bin scan_with lyapscan --plot mine.png
(cd "$work" && /usr/bin/python3 -B -c "import lyapscan; assert lyapscan.orbit('mine.toml').regime > 0")
(cd "$work" && /usr/bin/python3 -B -c "import lyapscan; assert lyapscan.Model('mine.toml').run({'r': [2]}).regime > 0")
(cd "$work" && PATH=/usr/bin:/bin python3 explore.py)

echo "== source, as a user, with the header libraries as source releases lay them out"
mkdir -p "$work"/user/{lyapscan,CLI11/include,eigen,json/include,toml/include,xxHash}
git ls-files -z | xargs -0 cp --parents -t "$work/user/lyapscan"
cp -r /usr/include/CLI "$work/user/CLI11/include"
cp -r /usr/include/eigen3/* "$work/user/eigen"
cp -r /usr/include/nlohmann "$work/user/json/include"
cp -r /usr/include/toml++ "$work/user/toml/include"
cp /usr/include/xxhash.h "$work/user/xxHash"
chown -R nobody "$work/user"
chmod a+x "$work"
hiding /usr/include/{CLI,eigen3,nlohmann,toml++,xxhash.h} -- \
  setpriv --reuid nobody --clear-groups env -i PATH=/usr/bin:/bin HOME="$work/user" bash -ec '
    cd ~/lyapscan
    cmake --preset release -DLYAPSCAN_CUDA=OFF -DCMAKE_CXX_FLAGS_RELEASE=-O0 \
      -DCMAKE_PREFIX_PATH="$HOME/CLI11;$HOME/eigen;$HOME/json;$HOME/toml;$HOME/xxHash" >/dev/null
    cmake --build --preset release --parallel '"$jobs"' >/dev/null
    cmake --install build/release --prefix ~/.local >/dev/null
    ~/.local/bin/lyapscan orbit henon | grep chaotic'

echo "== wheel, where no compiler, HDF5, fmt or CUDA Toolkit can be seen"
scripts/wheel.sh "$@" >"$work/wheel.log" 2>&1 || { cat "$work/wheel.log"; exit 1; }
wheel=$(echo "$root"/build/dist/lyapscan-*manylinux_2_34*.whl)
python3 tests/install/inspect_wheel.py "$wheel" build/wheel-tools/prefix/bin/cuobjdump
# The wheel has another version of cpp-httplib than the other builds.
LYAPSCAN_BUILD=build/wheel build/venv/bin/pytest --quiet tests/explore/test_server.py
# It is installed with no network, as docs/install.md describes.
python3 -m venv "$work/venv"
export PIP_DISABLE_PIP_VERSION_CHECK=1
"$work/venv/bin/pip" download --quiet --only-binary :all: --dest "$work/wheels" "$wheel[all]"
unshare --net "$work/venv/bin/pip" install --quiet --no-compile --no-index \
  --find-links "$work/wheels" 'lyapscan[all]'
"$work/prefix/bin/lyapscan" scan "$work/mine.toml" --axis r=2:3.5:20 --axis a=1:4:20 -q -o "$work/expected.h5" >/dev/null
cd "$work"
hiding /usr/lib/gcc /usr/lib/llvm* /usr/include /usr/local/cuda* /usr/share/nodejs \
  /usr/lib/*/{hdf5,libhdf5*,libfmt*,libcpp-httplib*} -- \
  env -i PATH="$work/venv/bin" HOME="$work/home" /bin/bash -ec '
    lyapscan devices
    lyapscan scan mine.toml --axis r=2:3.5:20 --axis a=1:4:20 -o mine.h5 --plot mine.png
    lyapscan scan vigilance --axis v=0:1:800 --axis r=2:3.5:800 -q -o chaos.h5
    python explore.py
    lyapscan compile mine.toml --arch sm_80 -o mine.cubin --quiet >/dev/null
    python -c "
import lyapscan
assert lyapscan.orbit(\"mine.toml\").regime > 0
assert lyapscan.open(\"mine.h5\").equals(lyapscan.open(\"expected.h5\"))
assert lyapscan.Model(\"expected.h5\").run().equals(lyapscan.open(\"expected.h5\"))
assert lyapscan.Model(lambda t, y: -y, initial=[1]).trajectory([1]).round(6) == 0.367879"'
file mine.png | grep 'PNG image'
file mine.cubin | grep ELF
"$work/prefix/bin/lyapscan" validate chaos.h5 --reference-cells 8 | grep PASSED

echo "== wheel, on a stand-in driver for CUDA 12"
# on_standin COMMAND...: the only NVRTC in sight is the one that pip has installed.
on_standin() {
  hiding /usr/local/cuda* -- env -i PATH="$work/venv/bin" HOME="$work/home" \
    LD_LIBRARY_PATH="$root/build/release/standin" STANDIN_VERSION=12000 "$@"
}
on_standin lyapscan devices | tee devices.txt
grep -q 'gpu 0 .*Stand-in' devices.txt
grep -q 'nvrtc  *12' devices.txt
# Thrust's own kernels need a real driver. So the program is exchanged for the build of the same
# sources that has Thrust on the host.
cp "$root/build/release/bin/lyapscan_standin" venv/lib/python*/site-packages/lyapscan/bin/lyapscan
readme_plane=(scan vigilance --axis v=0:1:3 --axis r=2:3.5:3 -q)
on_standin lyapscan "${readme_plane[@]}" --backend cuda -o card.h5
"$work/prefix/bin/lyapscan" "${readme_plane[@]}" --backend cpu -o cpu.h5 >/dev/null
venv/bin/python -c '
import lyapscan
card = lyapscan.open("card.h5")
assert card.attrs["backend"] == "cuda" and card.equals(lyapscan.open("cpu.h5"))'
