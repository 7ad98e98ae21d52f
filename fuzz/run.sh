#!/usr/bin/env bash
# Fuzzes each parser for some seconds (120 unless given), on stable Rust. Needs cargo-fuzz and a C++
# compiler. Further arguments go to `cargo fuzz run`. What fails is saved in fuzz/artifacts/.
set -euo pipefail
cd "$(dirname "$0")"

mkdir -p corpus/{y4m,stream,profile,protocol,npy,tiff,animation,heif}
cp ../testdata/version{1,2,4}.pdm corpus/stream/
cp ../profiles/*.toml corpus/profile/
sed 's/= 1920/= 40/; s/= 1080/= 30/' ../benches/faulty.toml >corpus/profile/faulty.toml
printf 'YUV4MPEG2 W3 H2 F30000:1001 Ip A1:1 C420jpeg XCOLORRANGE=FULL\nFRAME\n0123456789FRAME Ip\n0123456789' >corpus/y4m/seed
python3 - >corpus/protocol/seed <<'PYTHON'
import struct, sys

def message(kind: bytes, address: int, *words: int) -> bytes:
    return b"PFL" + kind + struct.pack(f"<IQ{len(words)}I", 4 * len(words), address, *words)

with open("../testdata/version2.pdm", "rb") as stream:
    start = stream.read()
header = start[: 24 + struct.unpack_from("<I", start, 12)[0]]

# Opens a gated stream, fills two slots, hands them over and starts the scan.
sys.stdout.buffer.write(
    b"PFLN" + struct.pack("<IQ", len(header), 0) + header
    + message(b"W", 0x40, 1, 10, 1)
    + message(b"M", 0, 1, 1, 1, 1)
    + message(b"M", 4096, 2, 2, 2, 2)
    + message(b"W", 0x54, 0, 0x3FD00000, 250_000)
    + message(b"W", 0x70, 0, 1_000_000, 0, 0, 1)
    + message(b"W", 0x70, 0, 1_000_000, 2, 0, 2)
    + message(b"W", 0x48, 3)
    + b"PFLR" + struct.pack("<IQ", 24, 0xA0)
)
PYTHON

"$(../scripts/python-env.sh)/python3" - <<'PYTHON'
import numpy as np, pillow_heif, tifffile
from PIL import Image

pillow_heif.register_heif_opener()
clip = np.arange(72).reshape(3, 4, 6)
np.save("corpus/npy/rows.npy", clip.astype("u1"))
np.save("corpus/npy/columns.npy", np.asfortranarray(clip.astype(">f2")))
tifffile.imwrite("corpus/tiff/imagej.tif", clip.astype("u2"), imagej=True, truncate=True)
tifffile.imwrite("corpus/tiff/big.tif", clip.astype("f4"), bigtiff=True, photometric="minisblack")
first, *rest = [Image.fromarray(frame).convert("P") for frame in clip.astype("u1")]
for name in "tiff/palette.tif", "animation/a.png", "animation/a.webp":
    first.save(f"corpus/{name}", save_all=True, append_images=rest, duration=[10, 20, 30])
Image.new("RGB", (100, 70)).save("corpus/heif/tiled.heic", tile_size=64)
Image.new("RGBA", (9, 7)).save("corpus/heif/alpha.avif")
PYTHON

for target in y4m stream profile protocol npy tiff animation heif serial; do
    cargo fuzz run --sanitizer none "${@:2}" "$target" -- -max_total_time="${1:-120}" -timeout=20 -rss_limit_mb=4096
done
