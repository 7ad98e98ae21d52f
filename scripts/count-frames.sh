#!/usr/bin/env bash
# Prints the number of frames in a video, for the scripts that encode it in shards; see docs/large-jobs.md.
set -euo pipefail

if (($# != 1)); then
    echo "usage: $0 VIDEO" >&2
    exit 2
fi
# pulseframe reads the default video stream, or else the first.
IFS=, read -r index order _ < <(ffprobe -v error -select_streams V -of csv=p=0 \
    -show_entries stream=index,field_order:stream_disposition=default "file:$1" | grep , | sort -s -t, -k3,3nr)
# A packet that an edit list cuts away has the flag D, and is no frame of the clip.
count=$(ffprobe -v error -select_streams "$index" -show_entries packet=flags -of default=noprint_wrappers=1 "file:$1" |
    grep -c '^flags=[^D]*$')
# Each field of interlaced video is a frame.
case $order in
    tt | tb | bb | bt) echo $((2 * count)) ;;
    *) echo "$count" ;;
esac
