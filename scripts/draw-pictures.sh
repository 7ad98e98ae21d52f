#!/usr/bin/env bash
# Draws the pictures of the README and the guides into docs/images. That of the LED panel comes from its test.
# Needs `pulseframe` and ffmpeg on the path.
set -euo pipefail
cd "$(dirname "$0")/.."
images=$PWD/docs/images
clip=$PWD/testdata/clip.y4m
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

# seen NAME INPUT [OPTIONS]: writes the stream NAME.pdm, and what an eye sees of it as NAME.png.
seen() {
    pulseframe encode "${@:2}" -q -o "$1.pdm"
    pulseframe view "$1.pdm" -q -o "$1.png"
}

# tile NAME COLUMNSxROWS PICTURE...: sets pictures of one size side by side, as docs/images/NAME.png.
tile() {
    cat "${@:3}" | ffmpeg -v error -f image2pipe -i - -vf "tile=$2:padding=8:color=white" \
        -compression_level 9 -y "$images/$1.png"
}

printf '%s\n' 'width = 440' 'height = 248' 'color = "rgb"' 'dimming = "gating"' 'ppd = 60' >gated.toml
scrolling=(pattern:card --panel gated.toml --scroll '8,0' --fps 60 --duration 0.15)
seen pwm-rest pattern:card --panel gated.toml --scheme pwm --bits 8 --dither
seen ours-rest pattern:card --panel gated.toml
pulseframe encode "${scrolling[@]}" --scheme pwm --bits 8 --dither -q -o pwm.pdm
pulseframe encode "${scrolling[@]}" --interpolate 480 -q -o ours.pdm
for name in pwm ours; do
    pulseframe view "$name.pdm" --at 0.05 --pursuit 8,0 -q -o "$name-followed.png"
done
tile pwm-and-pulseframe 2x2 {pwm,ours}-{rest,followed}.png

seen plain "$clip"
seen dim "$clip" --dim auto
pulseframe export plain.pdm --format png --planes 0..6 -q -o plain
tile convert-planes 3x2 plain/*.png
ffmpeg -v error -i "$clip" -frames:v 1 source.png
tile convert-seen 3x1 source.png plain.png dim.png

for dim in off auto; do
    for rate in 480 960 1920; do
        seen "$dim-$rate" pattern:card:288x162 --color mono --rate "$rate" --dim "$dim"
    done
done
tile rates 3x2 {off,auto}-{480,960,1920}.png
pulseframe sweep pattern:card:960x540 --schemes balanced,segmented --rates 240,480,960,1920 -q -o rates
cp rates/ssim_eye.svg "$images/rates.svg"

seen dlp-card pattern:card --panel dlp6500 --dim auto
seen dlp-planes pattern:planes --panel dlp6500 --rate 1440
# A dither must be shrunk in linear light. pulseframe does that, and at this rate adds no grain of its own.
for name in dlp-card dlp-planes; do
    seen "small-$name" "$name.png" --size 432x243 --rate 61440
done
tile dlp 2x1 small-dlp-{card,planes}.png

seen ramp pattern:ramp:288x108
seen ramp-source pattern:ramp:288x108 --rate 61440
pulseframe export ramp.pdm --format png --planes 0..1 -q -o ramp
ffmpeg -v error -i ramp/00000000.png -pix_fmt gray ramp-plane.png
tile python 3x1 ramp-source.png ramp-plane.png ramp.png

# The panel of docs/calibrate.md.
printf '%s\n' 'width = 440' 'height = 248' 'color = "rgb"' 'dimming = "gating"' 'gain_spread_percent = 12' \
    'channel_strengths = [1, 0.75, 0.6]' 'turn_on_delay_ns = 20000' 'sag = 0.1' >real.toml
pulseframe encode pattern:card --panel real.toml --no-correct -q -o before.pdm
pulseframe encode pattern:card --panel real.toml -q -o after.pdm
for name in before after; do
    pulseframe view "$name.pdm" --panel real.toml -q -o "$name.png"
done
tile calibrate 2x1 before.png after.png

for exposure in 1000 60; do
    pulseframe view ours-rest.pdm --rolling-shutter 1/60 --exposure "1/$exposure" -q -o "filmed-$exposure.png"
done
tile bands 2x1 filmed-{1000,60}.png

pulseframe experiments pattern:ramp:32x32 -q -o experiments >/dev/null
tile unevenness 1x1 experiments/unevenness.png
