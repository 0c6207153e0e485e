#!/usr/bin/env bash
# Installs the release build in each of the three ways, outside the checkout, and scans a user's
# model with it. Needs root for the Debian package, which it removes again.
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

echo "== cmake --install"
cmake --install build/release --prefix "$work/prefix" >/dev/null
scan_with "$work/prefix/bin/lyapscan"
cp -r examples/chaotic_share "$work/example"
cmake -S "$work/example" -B "$work/example/build" -DCMAKE_PREFIX_PATH="$work/prefix" >/dev/null
cmake --build "$work/example/build" >/dev/null
"$work/prefix/bin/lyapscan" new "$work/mine"
"$work/example/build/chaotic_share" "$work/mine.toml" "$work/a.h5" r=2:3.5:20 | grep -E '^[1-9][0-9]* of 20 cells'

echo "== Debian package"
cpack --config build/release/CPackConfig.cmake -B "$work/deb" >/dev/null
dpkg --install "$work"/deb/lyapscan_*.deb
trap 'dpkg --remove lyapscan; rm -rf "$work"' EXIT
PATH=/usr/bin:/bin scan_with lyapscan --plot mine.png
(cd "$work" && /usr/bin/python3 -B -c "import lyapscan; assert lyapscan.orbit('mine.toml').regime > 0")

echo "== wheel"
python3 -m venv "$work/venv"
"$work/venv/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" "$root" --config-settings build-dir=build/wheel "$@"
"$work/venv/bin/pip" install --quiet --no-compile "$work"/lyapscan-*.whl
scan_with "$work/venv/bin/lyapscan" --plot mine.png
(cd "$work" && PATH=/nowhere venv/bin/python -c "import lyapscan; assert lyapscan.orbit('mine.toml').regime > 0")
