"""Prints as JSON the reports that slmsuite and pycrafter4500 send for planes at 1,440 Hz, in several set-ups.

Their USB libraries are replaced by recorders, so no device is touched.
"""

import importlib.util
import json
import sys
from collections.abc import Container
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias
from unittest.mock import MagicMock, patch

# Its class exists only once its file is loaded.
Board: TypeAlias = Any


def load(package: str, file: str, stand_ins: list[str]) -> ModuleType:
    """One file of a package, with stand-ins for what it imports."""
    found = importlib.util.find_spec(package)
    assert found and found.origin, f"{package} is missing; scripts/test.sh installs it"
    code = (Path(found.origin).parent / file).read_text(encoding="utf-8")
    module = ModuleType("oracle")
    module.__file__ = found.origin
    with patch.dict(sys.modules, {name: MagicMock() for name in stand_ins}):
        exec(code, vars(module))
    vars(module)["time"] = MagicMock()
    return module


def dlpc900() -> Board:
    own = ["hardware._pyglet", "hardware.slms.screenmirrored", "hardware.slms.slm", "misc.xp", "_logging"]
    stand_ins = ["hid", "numpy", "slmsuite", *(f"slmsuite.{name}" for name in own)]
    module = load("slmsuite", "hardware/slms/texasinstruments.py", stand_ins)
    module._hid.enumerate.return_value = [{"product_string": "DLPC900", "path": b"fake"}]
    return module.DLPC900()


def sent(board: Board) -> list[list[int]]:
    # hidapi takes the report's ID first.
    return [call.args[0][1:] for call in board._dev.write.call_args_list]


def stored(waiting: Container[int], marked: Container[int], dark: int = 0) -> list[list[int]]:
    """The table of six planes in memory. A pattern is cleared before a dark time or a wait."""
    board = dlpc900()
    for plane in range(6):
        board.define_pattern(
            plane,
            clear_after_exposure=dark > 0 or (plane + 1) % 6 in waiting,
            wait_for_trigger=plane in waiting,
            dark_time_us=dark,
            trigger_out2=plane in marked,
            bit_position=plane,
        )
    board.configure_pattern_lut(6)
    return sent(board)


def slmsuite(video_input: str, port: int, marked: Container[int] = range(24)) -> list[list[int]]:
    board = dlpc900()
    board.set_port_clock(data_port=port)
    board.set_it6535_power(video_input)
    board.set_display_mode("video")
    board.set_input_source(source=0, bitdepth=1)
    board.set_display_mode("video-pattern")
    board.stop_pattern()
    for plane in range(24):
        board.define_pattern(plane, wait_for_trigger=plane == 0, trigger_out2=plane in marked, bit_position=plane)
    board.configure_pattern_lut(24)
    board.start_pattern()
    board.stop_pattern()
    return sent(board)


def pycrafter4500(exposure: int = 694, marks_every: int = 24) -> list[list[int]]:
    module = load("pycrafter4500", "pycrafter4500.py", ["usb", "usb.core", "usb.util"])
    device = MagicMock()
    board = module.dlpc350(device)
    board.set_display_mode("pattern")
    board.set_pattern_input_source("video")
    board.set_pattern_config(num_lut_entries=24, num_pats_for_trig_out2=marks_every)
    board.set_pattern_trigger_mode("vsync")
    board.set_exposure_frame_period(exposure, module.fps_to_period(1440))
    board.open_mailbox(2)
    for plane in range(24):
        board.mailbox_set_address(plane)
        first, clears = plane == 0, exposure < 694
        board.send_pattern_lut(1 if first else 3, plane, 1, 7, do_insert_black=clears, do_buf_swap=first)
    board.open_mailbox(0)
    board.start_pattern_lut_validate()
    for action in ["start", "start", "stop"]:
        board.pattern_display(action)
    return [call.args[1] for call in device.write.call_args_list]


SET_UPS = {
    "dlp6500": slmsuite("hdmi", 0),
    "dlp6500 frame": slmsuite("hdmi", 0, marked=[0]),
    "dlp6500 off": slmsuite("hdmi", 0, marked=[]),
    "dlp9000": slmsuite("displayport", 2),
    "dlp4500": pycrafter4500(),
    "dlp4500 gaps": pycrafter4500(exposure=400, marks_every=1),
    "--trigger-in pattern --trigger-out frame": stored(range(6), [0, 3]),
    "--trigger-in frame --trigger-out off": stored([0, 3], []),
    "--trigger-in start --trigger-out pattern": stored([0], range(6)),
    "--dark-time 306": stored([], range(6), dark=306),
}
print(json.dumps(SET_UPS))
