#!/usr/bin/env bash
# Measures pulseframe beside the memory limit and its peers, and rewrites the tables of
# docs/performance.md. Takes about ten minutes, 15 GB in $TMPDIR, and an idle Linux machine.
# Arguments go to compare.py: a video with real motion to use in place of testdata/clip.y4m,
# and --rounds N.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")

"$root/scripts/install-packages.sh" ffmpeg libplacebo-dev time
python=$("$root/scripts/python-env.sh")
cargo build --manifest-path "$root/Cargo.toml" --locked --release --bin pulseframe --bench stages
exec "$python/python" "$root/benches/compare.py" "$@"
