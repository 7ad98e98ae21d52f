#!/usr/bin/env bash
# Installs the Debian packages that the tests need and that are missing.
set -euo pipefail
cd "$(dirname "$0")/.."

# lavapipe (mesa-vulkan-drivers) runs the shaders where there is no GPU.
scripts/install-packages.sh ffmpeg libvulkan1 mesa-vulkan-drivers vulkan-validationlayers
# Verilator builds C++.
scripts/install-packages.sh verilator yosys g++ ccache make parallel
# cocotb runs Python inside Icarus Verilog, for which it needs Python as a shared library.
scripts/install-packages.sh iverilog libpython3-dev
# Xvfb is the screen, and xdotool its keyboard. A window loads the libraries at run time.
scripts/install-packages.sh xvfb xdotool x11-xserver-utils libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0
