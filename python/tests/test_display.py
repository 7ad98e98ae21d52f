import os
import runpy
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import PATIENCE, noise, output_of, same, script
from test_interface import EXAMPLES
from test_play import dlp_commands

import pulseframe

CLIP = noise(3, 24, 40)
WHITE = np.ones((2, 24, 40))
# A busy machine may cause underruns, which lose no plane.
pytestmark = pytest.mark.filterwarnings("ignore:.*fell behind:pulseframe.AdviceWarning")


def between(shown, idle):
    """What the planes hold besides whole cycles of `idle`, as a list of runs. The last cycle may be cut short."""
    runs, at = [], 0
    while not same(shown[at:], idle[: len(shown) - at]):
        end = next(end for end in range(at, len(shown)) if same(shown[end : end + 16], idle[: len(shown) - end]))
        runs += [shown[at:end]] if end > at else []
        at = min(end + len(idle), len(shown))
    return runs


def test_a_board_shows_each_stimulus_at_its_time_and_the_idle_picture_while_python_is_busy(board):
    options = dict(transfer="none", timeout="60s")
    stream, idle = (
        pulseframe.encode(CLIP, output="clip.pdm"),
        pulseframe.encode(np.full((24, 40), 0.3), transfer="none"),
    )
    with pulseframe.Display(board.address, idle=0.3, hold="60s", **options) as display:
        prepared = display.prepare(CLIP)
        for stimulus in [CLIP, iter(CLIP), prepared, prepared, display.prepare(prepared), stream]:
            called, report, back = time.monotonic(), display.show(stimulus), time.monotonic()
            assert called <= report["onset"] <= report["end"] <= back and report["planes"] == 48
            late = report["end"] - report["onset"] - 48 / 960
            assert -2 * report["uncertainty"] <= late <= 2 * report["uncertainty"] + report["missed"] / 960
        # One call that holds the GIL throughout.
        start, _, seconds = time.monotonic(), sum(range(20_000_000)), time.monotonic()
        assert display.show(CLIP, loop=2)["planes"] == 96
    shown, planes = board.shown(), pulseframe.encode(CLIP, transfer="none")
    wanted = [planes] * 5 + [stream[:], np.tile(planes, (2, 1, 1, 1))]
    assert len(between(shown, idle)) == len(wanted) and all(map(same, between(shown, idle), wanted))
    last_pause = len(shown) - 96 - max(at for at in range(len(shown)) if same(shown[at : at + 48], stream[:]))
    assert last_pause > 960 * (seconds - start) / 4


def test_a_live_generator_follows_the_idle_picture(board):
    def camera():
        for frame in np.tile(WHITE, (5, 1, 1)):
            time.sleep(1 / 60)
            yield frame

    with pulseframe.Display(board.address, size=(40, 24), hold="60s", timeout="60s") as display:
        reports = [display.show(camera(), live=True) for _ in range(2)]
    assert [report["frames"] + report["dropped_frames"] for report in reports] == [10, 10]
    runs = between(board.shown(), np.zeros((16, 1, 24, 40), np.uint8))
    assert [run.sum() for run in runs] == [report["planes"] * 24 * 40 for report in reports]


def test_an_error_leaves_the_display_usable_until_it_leaves_the_block(board):
    def failing():
        yield from np.tile(WHITE, (10, 1, 1))
        raise KeyError

    with (
        pytest.raises(KeyError),
        pulseframe.Display(board.address, size=(40, 24), hold="60s", timeout="60s") as display,
    ):
        with pytest.raises(TypeError, match="`hold`.*give it to Display"):
            display.show(WHITE, hold=5)
        with pytest.raises(ValueError, match="same `size` and `color`"):
            display.show(WHITE, color="rgb")
        with pytest.raises(KeyError):
            display.show(failing())
        assert display.show(WHITE)["planes"] == 32
        display.show(failing())
    with pytest.raises(ValueError, match="closed"):
        display.show(WHITE)
    # The emulator ends when the panel is dark, so one that was left lit shows as a time-out.
    assert (board.report()["timeouts"], display.close()) == (0, None)


@pytest.mark.parametrize(("idle", "words"), [(1.5, "from 0.0 to 1.0"), (noise(9, 8, 8), "one picture")])
def test_a_wrong_idle_picture_is_refused(board, idle, words):
    with pytest.raises(ValueError, match=f"`idle`.*{words}"):
        pulseframe.Display(board.address, idle)


def test_a_trigger_that_a_board_lacks_is_refused_when_it_is_opened(board):
    with pytest.raises(ValueError, match="`trigger_out` is for a DLP controller"):
        pulseframe.Display(board.address, trigger_out="plane")


@pytest.mark.skipif(os.name != "posix", reason="Ctrl-C is a signal")
@pytest.mark.parametrize("last", ["time.sleep(600)", "display.show(np.ones((8, 8)), loop=True)"])
def test_ctrl_c_leaves_the_panel_dark_even_without_a_with_block(board, start, last):
    opening = (
        f"import time; display = pulseframe.Display('{board.address}', 1, size=(8, 8), hold='100s', timeout='60s')"
    )
    program = start(*script(f"{opening}; print(flush=True); {last}"))
    program.stdout.readline()
    time.sleep(0.2)
    program.send_signal(signal.SIGINT)
    assert b"KeyboardInterrupt" in program.communicate(timeout=PATIENCE)[1]
    assert board.report()["timeouts"] == 0


@pytest.mark.skipif(not os.path.exists("/proc/self"), reason="Xvfb is the screen")
def test_over_twenty_trials_the_desktop_never_shows_and_the_window_is_gone_at_the_end(start):
    server = start(*"Xvfb -displayfd 1 -nolisten tcp -noreset -nocursor -wr -screen 0 64x48x24 -fbdir .".split())
    environment = {**os.environ, "DISPLAY": f":{int(server.stdout.readline())}", "WAYLAND_DISPLAY": ""}
    said = output_of(
        """
        import itertools, subprocess, threading, time

        def lit():
            # How many planes light each pixel. The file ends in the pixels, as blue, green, red and a spare byte.
            pixels = np.fromfile("Xvfb_screen0", np.uint8)[-48 * 64 * 4 :].reshape(48, 64, 4)[..., :3]
            return set(np.unpackbits(pixels, axis=2).sum(axis=2).flat)

        def watch():
            while not is_over.wait(0.002):
                seen.update(lit())

        seen, is_over = set(), threading.Event()
        watcher, frames = threading.Thread(target=watch, daemon=True), np.full((3, 48, 64), 0.25)
        with pulseframe.Display("screen", idle=0.5, transfer="none") as display:
            while lit() != {12}:
                time.sleep(0.01)
            watcher.start()
            for trial in range(20):
                stimulus = [frames, iter(frames), display.prepare(frames)][trial % 3]
                called, report = time.monotonic(), display.show(stimulus)
                assert called <= report["onset"] < report["end"] <= time.monotonic() and report["pictures"] == 3
                while lit() != {12}:
                    time.sleep(0.01)
            is_over.set()
            watcher.join()
        print(sorted(map(int, seen)), *lit())

        pulseframe.play(frames, to="screen")
        print(*lit())
        try:
            with pulseframe.Display("preview", size=(64, 48)) as display:
                # It fails if the window is gone before the keys are let go.
                subprocess.run("xdotool search --name pulseframe windowfocus --sync key ctrl+c".split())
                display.show(itertools.repeat(frames[0]))
        except KeyboardInterrupt:
            print(*lit())
        """,
        env=environment,
    )
    assert said == "[6, 12] 24\n24\n24\n"


@pytest.mark.skipif(os.name != "posix", reason="the fake controller is on a Unix socket")
def test_the_camera_example_uploads_each_block_once_and_triggers_for_each_pattern(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example", "unix:usb"])
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor(1) as pool:
        listener.bind("usb")
        listener.listen()
        listener.settimeout(PATIENCE)
        controller = pool.submit(dlp_commands, listener)
        runpy.run_path(str(EXAMPLES / "camera_trials.py"))
    told = controller.result()
    # A table entry has its exposure, its dark time, and a bit that silences trigger output 2.
    entries = [(command[4:7], command[8:11], command[11] & 1) for command in told if command[:2] == b"\x34\x1a"]
    assert entries == [((3000).to_bytes(3, "little"), (7000).to_bytes(3, "little"), 0)] * 2 * 4
    runs = [command[2] for command in told if command[:2] == b"\x24\x1a"]
    assert (runs.count(2), runs[-1]) == (6, 0)
    _, first, onset, end, _ = np.loadtxt("trials.csv", delimiter=",", skiprows=1).T
    assert list(first) == list(range(0, 24, 4)) and end - onset == pytest.approx(0.04) and (onset[1:] > end[:-1]).all()


@pytest.mark.parametrize("level", [0.3, 1.0, np.float32(0.5), (0.3, 0.3, 0.3)])
def test_a_background_of_floats_matches_frames_of_the_same_value(level):
    grey, options = np.ravel(level)[0], dict(transfer="none", color="mono", rate=9600)
    wanted = pulseframe.encode(np.full((8, 24), grey), **options)
    assert same(pulseframe.encode(np.full((8, 8), grey), size=(24, 8), background=level, **options), wanted)
    clear = np.zeros((2, 8, 24, 4), np.uint8)
    assert same(pulseframe.encode(clear, background=level, **options)[:160], wanted)
