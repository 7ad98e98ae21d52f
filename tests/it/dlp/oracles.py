"""Prints as JSON the reports that slmsuite and pycrafter4500 send for 24 planes at 1,440 Hz.

Their USB libraries are replaced by recorders, so no device is touched.
"""

import importlib.util
import json
import sys
from pathlib import Path
from types import ModuleType
from unittest.mock import MagicMock, patch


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


def slmsuite(video_input: str, port: int) -> list[list[int]]:
    own = ["hardware._pyglet", "hardware.slms.screenmirrored", "hardware.slms.slm", "misc.xp", "_logging"]
    stand_ins = ["hid", "numpy", "slmsuite", *(f"slmsuite.{name}" for name in own)]
    module = load("slmsuite", "hardware/slms/texasinstruments.py", stand_ins)
    module._hid.enumerate.return_value = [{"product_string": "DLPC900", "path": b"fake"}]
    board = module.DLPC900()
    board.set_port_clock(data_port=port)
    board.set_it6535_power(video_input)
    board.set_display_mode("video")
    board.set_input_source(source=0, bitdepth=1)
    board.set_display_mode("video-pattern")
    board.stop_pattern()
    for plane in range(24):
        board.define_pattern(plane, wait_for_trigger=plane == 0, trigger_out2=True, bit_position=plane)
    board.configure_pattern_lut(24)
    board.start_pattern()
    board.stop_pattern()
    # hidapi takes the report's ID first.
    return [call.args[0][1:] for call in board._dev.write.call_args_list]


def pycrafter4500() -> list[list[int]]:
    module = load("pycrafter4500", "pycrafter4500.py", ["usb", "usb.core", "usb.util"])
    device = MagicMock()
    board = module.dlpc350(device)
    board.set_display_mode("pattern")
    board.set_pattern_input_source("video")
    board.set_pattern_config(num_lut_entries=24, num_pats_for_trig_out2=24)
    board.set_pattern_trigger_mode("vsync")
    board.set_exposure_frame_period(module.fps_to_period(1440), module.fps_to_period(1440))
    board.open_mailbox(2)
    for plane in range(24):
        board.mailbox_set_address(plane)
        board.send_pattern_lut(1 if plane == 0 else 3, plane, bit_depth=1, led_select=7, do_buf_swap=plane == 0)
    board.open_mailbox(0)
    board.start_pattern_lut_validate()
    for action in ["start", "start", "stop"]:
        board.pattern_display(action)
    return [call.args[1] for call in device.write.call_args_list]


print(json.dumps({"dlp6500": slmsuite("hdmi", 0), "dlp9000": slmsuite("displayport", 2), "dlp4500": pycrafter4500()}))
