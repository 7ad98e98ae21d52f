"""The keywords and their types, the docstrings, the guide and the examples."""

import ctypes
import doctest
import inspect
import pathlib
import re
import runpy
import shutil
import sys
import types

import ALP4
import numpy as np
import pytest
from conftest import command, exported, noise, same

import pulseframe
from pulseframe import _options

ROOT = pathlib.Path(__file__).parents[2]
EXAMPLES = ROOT / "python" / "examples"


def keywords_of(function):
    return set(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", ["encode", "view", "sweep", "mask", "play"])
def test_every_option_of_a_command_is_a_keyword_with_its_help(name):
    flags = re.findall(r"^ +(?:-\w, )?--([\w-]+)", command(f"{name} --help").decode(), re.MULTILINE)
    expected = {flag.replace("-", "_") for flag in flags} - {"help", "json", "quiet", name == "play" and "threads"}
    function = getattr(pulseframe, name)
    assert len(expected) > 5 and expected <= keywords_of(function)
    assert expected <= set(function.__doc__.splitlines())


@pytest.mark.parametrize(
    ("function", "typed"),
    [
        (pulseframe.encode, _options.EncodeOptions),
        (pulseframe.Encoder.__init__, _options.EncoderOptions),
        (pulseframe.to_light, _options.EncoderOptions),
        (pulseframe.play, _options.PlayOptions),
        (pulseframe.view, _options.ViewOptions),
        (pulseframe.sweep, _options.SweepOptions),
        (pulseframe.mask, _options.MaskOptions),
        (pulseframe.dlp, _options.DlpOptions),
        (pulseframe.calibrate_patterns, _options.PatternOptions),
        (pulseframe.calibrate_fit, _options.FitOptions),
    ],
)
def test_the_types_list_just_the_commands_options(function, typed):
    code = inspect.unwrap(function).__code__
    spelled_out = set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    assert set(typed.__annotations__) == keywords_of(function) - spelled_out, "update python/pulseframe/_options.py"


@pytest.mark.filterwarnings("ignore::pulseframe.AdviceWarning")
def test_the_defaults_of_the_signature_are_the_commands():
    clip, parameters = noise(3, 16, 24), inspect.signature(pulseframe.encode).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}
    assert (defaults["rate"], defaults["scheme"], defaults["packed"]) == (960, "auto", False)
    assert same(pulseframe.encode(clip, **{**defaults, "packed": True}), exported(clip))


def test_all_that_is_public_has_a_docstring():
    public = [getattr(pulseframe, name) for name in pulseframe.__all__]
    members = [member for each in public for name, member in vars(each).items() if not name.startswith("_")]
    assert all(each.__doc__ for each in public + members) and set(pulseframe.__all__) <= set(dir(pulseframe))
    [example] = doctest.DocTestFinder().find(pulseframe.encode, globs=dict(np=np, encode=pulseframe.encode))
    assert doctest.DocTestRunner().run(example) == (0, 1)


def test_the_version_is_the_commands():
    assert command("--version").decode().split() == ["pulseframe", pulseframe.__version__]


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL))


@pytest.mark.filterwarnings("ignore:.*fell behind:pulseframe.AdviceWarning")
def test_the_code_of_the_readme_and_the_guide_runs_in_order(board):
    shutil.copytree(ROOT / "testdata", "testdata")
    exec(code_of("README.md"), {})
    exec(code_of("docs/python.md").replace("tcp://127.0.0.1:7960", board.address), {})
    assert len(board.shown()) > 0


@pytest.mark.filterwarnings("ignore:.*fell behind:pulseframe.AdviceWarning")
def test_the_trial_loop_of_the_guide_shows_three_gratings_of_the_idle_pictures_light(board):
    exec(code_of("docs/trials.md").replace("tcp://127.0.0.1:7960", board.address), {})
    shown = board.shown()
    cycles = shown[: len(shown) // 16 * 16].reshape(-1, 16, 240, 320).mean(axis=(1, 2))
    assert cycles.mean(axis=1) == pytest.approx(0.5, abs=0.002) and (np.ptp(cycles, axis=1) > 0).sum() == 3 * 12


@pytest.mark.filterwarnings("ignore:.*fell behind:pulseframe.AdviceWarning")
def test_the_grating_has_its_contrast_and_reaches_a_board(board, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example", board.address])
    found = runpy.run_path(str(EXAMPLES / "drifting_grating.py"))
    assert found["contrast"] == pytest.approx(found["CONTRAST"], rel=0.1)
    assert same(board.shown(), found["stream"][:])


class FakeAlp:
    """ViALUX's library with an XGA mirror device. Each function gives 0 for success."""

    def __init__(self):
        self.settings, self.state = {}, "new"

    def AlpDevAlloc(self, number, flags, device):
        self.state = "idle"
        return 0

    def AlpDevInquire(self, device, what, answer):
        answer._obj.value = {ALP4.ALP_DEV_DMDTYPE: 4, ALP4.ALP_DEV_DISPLAY_WIDTH: 1024}.get(what, 768)
        return 0

    def AlpSeqAlloc(self, device, depth, count, sequence):
        self.depth, self.count, sequence._obj.value = depth.value, count.value, 1
        return 0

    def AlpSeqControl(self, device, sequence, what, value):
        self.settings[what] = value.value
        return 0

    def AlpSeqPut(self, device, sequence, offset, count, data):
        pixels = np.frombuffer(ctypes.string_at(data, (count.value or self.count) * 768 * 1024), np.uint8)
        is_low = self.settings.get(ALP4.ALP_DATA_FORMAT) == ALP4.ALP_DATA_LSB_ALIGN
        self.mirrors = (pixels & 1 if is_low else pixels >> 7).reshape(-1, 1, 768, 1024)
        return 0

    def AlpSeqTiming(self, device, sequence, lit, period, *triggers):
        self.microseconds = period.value
        return 0

    def AlpProjStartCont(self, device, sequence):
        self.state, self.shown = "running", self.mirrors
        return 0

    def AlpDevHalt(self, device):
        self.state = "idle"
        return 0

    def AlpDevFree(self, device):
        assert self.state == "idle"
        self.state = "free"
        return 0


def test_alp4lib_hands_the_commands_planes_to_the_vendors_library(monkeypatch):
    fake = FakeAlp()
    monkeypatch.setattr(ctypes, "CDLL", lambda path: fake)
    monkeypatch.setattr(ALP4, "platform", types.SimpleNamespace(system=lambda: "Linux"))
    monkeypatch.setattr("builtins.input", lambda prompt: "")
    monkeypatch.setattr(sys, "argv", ["example", "pattern:card"])
    runpy.run_path(str(EXAMPLES / "vialux_alp.py"))
    assert same(np.packbits(fake.shown, axis=-1), exported("pattern:card", "--rate 2500 --size 1024x768 --color mono"))
    assert (fake.depth, fake.microseconds, fake.state) == (1, 400, "free")
    assert fake.settings[ALP4.ALP_BIN_MODE] == ALP4.ALP_BIN_UNINTERRUPTED
