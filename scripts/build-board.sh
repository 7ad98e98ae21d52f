#!/usr/bin/env bash
# Builds target/board/icebreaker.bin, the bitstream for the iCEBreaker with a 64x32 HUB75 panel. Installs
# the tools that are missing, and fails without a bitstream if the design misses its timing.
#
# Each argument NAME=NUMBER sets a parameter of boards/icebreaker/pulseframe_icebreaker.v, as in
# SWAP_RED_BLUE=1. TIMING_MHZ=NUMBER times the design as if its oscillator ran at that and not at 12 MHz.
set -euo pipefail
cd "$(dirname "$0")/.."

board=boards/icebreaker out=target/board top=pulseframe_icebreaker
mhz=12 parameters=
# Apple's FTDI driver goes no faster, so this is also what pulseframe takes there.
[[ $(uname) != Darwin || " $*" == *" BAUD="* ]] || set -- BAUD=3000000 "$@"
for setting in "$@"; do
    if [[ $setting =~ ^TIMING_MHZ=([1-9][0-9]*)$ ]]; then
        mhz=${BASH_REMATCH[1]}
    elif [[ $setting =~ ^(SWAP_RED_BLUE|FM6126A)=[01]$ ]] ||
        { [[ $setting =~ ^BAUD=([1-9][0-9]*)$ ]] && ((12000000 % BASH_REMATCH[1] == 0)); }; then
        parameters+="chparam -set ${setting/=/ } $top; "
    else
        echo "usage: $0 [SWAP_RED_BLUE=1] [FM6126A=0] [BAUD=a divisor of 12000000] [TIMING_MHZ=N]" >&2
        exit 2
    fi
done

scripts/install-packages.sh yosys nextpnr-ice40 fpga-icestorm
mkdir -p $out
rm -f $out/icebreaker.*

yosys -q -l $out/synthesis.log -p "${parameters}synth_ice40 -spram -top $top -json $out/icebreaker.json; check -assert" \
    rtl/pulseframe_{registers,sequencer}.v $board/*.v

{ cat $board/icebreaker.pcf && printf 'set_frequency %s %d\n' clk "$mhz" sample_clk $((4 * mhz)); } >$out/icebreaker.pcf
nextpnr-ice40 --quiet --log $out/routing.log --up5k --package sg48 --seed 1 \
    --json $out/icebreaker.json --pcf $out/icebreaker.pcf --asc $out/icebreaker.asc
icepack $out/icebreaker.asc $out/icebreaker.bin

# The log times both clocks after placing, and again after routing.
grep -E 'ICESTORM_(LC|RAM|SPRAM):.*%' $out/routing.log | sed 's/^Info:\s*//'
grep 'Max frequency' $out/routing.log | tail -n 2 | sed 's/^Info:\s*//'
echo "$out/icebreaker.bin is ready; write it to the board with: iceprog $out/icebreaker.bin"
