"""A trial loop on a LightCrafter 6500, with a camera that the board triggers once for each pattern.

Each trial shows four phases of a fringe pattern, as for structured light. Wire the board's trigger output 2 to the
camera's trigger input, and set the camera to expose for 3 ms at a rising edge.

python camera_trials.py               # writes trials.csv
python camera_trials.py /dev/hidraw3  # for one of several boards
"""

import csv
import random
import sys
import time

import numpy as np
from numpy.typing import NDArray

import pulseframe

WIDTH, HEIGHT, PHASES, REPEATS = 1920, 1080, 4, 3
# The dark time lets the camera read its sensor out.
EXPOSURE_US, DARK_US = 3000, 7000


def fringes(period: int) -> NDArray[np.bool_]:
    shifts = np.arange(PHASES).reshape(PHASES, 1, 1) * period // PHASES
    return np.broadcast_to((np.arange(WIDTH) + shifts) % period < period // 2, (PHASES, HEIGHT, WIDTH))


usb = sys.argv[1] if len(sys.argv) > 1 else "auto"
with (
    pulseframe.Display("dlp", usb=usb, exposure=EXPOSURE_US, dark_time=DARK_US, trigger_out="plane") as display,
    open("trials.csv", "w", newline="") as file,
):
    log, pulses = csv.writer(file), 0
    log.writerow(["period", "first_picture", "onset", "end", "uncertainty"])
    for period in random.sample([32, 64], 2):
        # The upload is the slow part, so it is done once for a block of trials.
        stimulus = display.prepare(fringes(period))
        for _ in range(REPEATS):
            time.sleep(random.uniform(0.05, 0.1))
            report = display.show(stimulus)
            # The idle picture triggers nothing, so the camera's pictures can be counted off.
            log.writerow([period, pulses, report["onset"], report["end"], report["uncertainty"]])
            pulses += report["planes"]
print(f"the camera has taken {pulses} pictures")
