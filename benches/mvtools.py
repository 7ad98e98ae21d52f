"""Raise the frame rate of a grey Y4M file with VapourSynth's mvtools, and write it to standard output.

It needs Python 3.12 or later, with `pip install vapoursynth-mvtools numpy`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import vapoursynth as vs


def read(path: Path) -> vs.VideoNode:
    with path.open("rb") as file:
        header = file.readline()
    tags = {tag[0]: tag[1:] for tag in header.decode().split()[1:]}
    width, height, (top, bottom) = int(tags["W"]), int(tags["H"]), map(int, tags["F"].split(":"))
    mark = len(b"FRAME\n")
    frames = np.memmap(path, np.uint8, "r", len(header)).reshape(-1, mark + width * height)[:, mark:]

    def fill(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        filled = f.copy()
        np.asarray(filled[0])[:] = frames[n].reshape(height, width)
        return filled

    blank = vs.core.std.BlankClip(None, width, height, vs.GRAY8, len(frames), top, bottom, keep=True)
    return vs.core.std.ModifyFrame(blank, blank, fill)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path)
    parser.add_argument("fps", type=int)
    parser.add_argument("method", choices=["FlowFPS", "BlockFPS"])
    args = parser.parse_args()
    clip = read(args.clip)
    pyramid = vs.core.mv.Super(clip)
    vectors = [vs.core.mv.Analyse(pyramid, isb=backward, blksize=16, overlap=8) for backward in (True, False)]
    made = getattr(vs.core.mv, args.method)(clip, pyramid, *vectors, num=args.fps, den=1)
    made.output(sys.stdout.buffer, y4m=True)


if __name__ == "__main__":
    main()
