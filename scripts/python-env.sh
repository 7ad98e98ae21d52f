#!/usr/bin/env bash
# Makes a Python environment with the two lists of requirements in target/python, and prints its folder of programs.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
environment=$root/target/python
lists=("$root/scripts/requirements.txt" "$root/scripts/requirements-alone.txt")

if ! cat "${lists[@]}" | cmp -s - "$environment/requirements.txt"; then
    "$root/scripts/install-packages.sh" python3 python3-venv
    python3 -m venv "$environment"
    "$environment/bin/pip" install --quiet --disable-pip-version-check -r "${lists[0]}"
    "$environment/bin/pip" install --quiet --disable-pip-version-check --no-deps -r "${lists[1]}"
    cat "${lists[@]}" >"$environment/requirements.txt"
fi >&2
echo "$environment/bin"
