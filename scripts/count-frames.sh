#!/usr/bin/env bash
# Prints the number of frames in a video, for the scripts that encode it in shards; see docs/large-jobs.md.
set -euo pipefail

if (($# != 1)); then
    echo "usage: $0 VIDEO" >&2
    exit 2
fi
# A packet that an edit list cuts away has the flag D, and is no frame of the clip.
ffprobe -v error -select_streams V:0 -show_entries packet=flags -of default=noprint_wrappers=1 "file:$1" |
    grep -c '^flags=[^D]*$'
