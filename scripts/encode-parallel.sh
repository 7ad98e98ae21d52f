#!/usr/bin/env bash
# Encodes a clip in shards with GNU Parallel, and joins them. After a failure, run it again.
# GNU Parallel takes its own options from $PARALLEL; see docs/large-jobs.md.
set -euo pipefail

if (($# < 4)) || ! [[ $3 =~ ^[1-9][0-9]*$ && $4 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 INPUT OUT.pdm FRAMES SHARDS [options of pulseframe encode]" >&2
    exit 2
fi
input=$1 output=$2 frames=$3 shards=$(($4 < $3 ? $4 : $3))
shift 4
if [[ -e $output ]]; then
    echo "error: $output exists; remove it, or choose another name" >&2
    exit 1
fi

# The last shard has an open end, so a count of frames that is too low loses nothing.
ranges=()
for ((shard = 1; shard < shards; shard++)); do
    ranges+=("$((frames * (shard - 1) / shards))..$((frames * shard / shards))")
done
ranges+=("$((frames * (shards - 1) / shards))..")

folder=$output.shards
files=()
for range in "${ranges[@]}"; do
    files+=("$folder/$range.pdm")
done
mkdir -p -- "$folder"
parallel --quote --halt soon,fail=1 \
    pulseframe encode --quiet --resume --threads 1 --frames {} --output "$folder/{}.pdm" "$@" -- "$input" \
    ::: "${ranges[@]}"
pulseframe concat --output "$output" -- "${files[@]}"
# Also the shards of earlier runs with other counts.
rm -f -- "$folder"/*..*.pdm "$folder"/*..*.pdm.partial{,.journal}
rmdir -- "$folder"
