#!/usr/bin/env bash
# Tries what scripts/release.sh has built for this machine, as a user without Rust would.
#
#     scripts/test-release.sh [REQUIREMENT...]
#
# It unpacks the archive, installs the wheel in a fresh environment with any REQUIREMENT, such as 'numpy<2', and runs
# the README's examples with both. PYTHON names the interpreter.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
host=$(rustc --print host-tuple)
[[ $host == *windows* ]] && python=python programs=Scripts || python=python3 programs=bin
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"

"${PYTHON:-$python}" -m venv env
PATH=$PWD/env/$programs:/usr/bin:/bin
pip() { python -m pip install --quiet --disable-pip-version-check --only-binary :all: "$@"; }
pip --no-index --no-deps --find-links "$root/dist" pulseframe
pip numpy "$@"
python -c 'import shutil, sys; shutil.unpack_archive(sys.argv[1])' "$root"/dist/pulseframe-*-"$host".*

awk '/^```/ { inside = /python/; next } inside' "$root/README.md" >example.py
test -s example.py
python example.py

# The slow definition, the vector code of the archive, and that of the wheel must give the same bytes.
archived=(./pulseframe-*/pulseframe*)
encode=(encode "$root/testdata/clip.y4m" --dim auto --interpolate 120 --quiet)
"${archived[@]}" "${encode[@]}" --backend scalar -o scalar.pdm
"${archived[@]}" "${encode[@]}" -o archive.pdm
pulseframe "${encode[@]}" -o wheel.pdm
cmp scalar.pdm archive.pdm
cmp scalar.pdm wheel.pdm
pulseframe verify wheel.pdm
pulseframe view wheel.pdm --quiet -o seen.png
python -c 'import sys, numpy, pulseframe; print("passed:", pulseframe.__version__, sys.version, numpy.__version__)'
