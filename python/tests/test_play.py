import itertools
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import PATIENCE, command, noise, output_of, same

import pulseframe

CLIP = noise(6, 24, 40)
# A busy machine may cause underruns, which lose no plane.
pytestmark = pytest.mark.filterwarnings("ignore:.*fell behind:pulseframe.AdviceWarning")


def test_a_board_shows_every_frame_of_a_generator_which_keeps_its_thread(board):
    threads = set()

    def frames():
        for frame in np.tile(CLIP, (5, 1, 1)):
            threads.add(threading.current_thread())
            yield frame

    report = pulseframe.play(frames(), to=board.address, rate=1920, fps=120, timeout="60s")
    assert (report["planes"], report["dropped_frames"], threads) == (480, 0, {threading.current_thread()})
    assert same(board.shown(), pulseframe.encode(np.tile(CLIP, (5, 1, 1)), rate=1920, fps=120))


@pytest.mark.parametrize("kind", [np.asarray, iter, lambda clip: pulseframe.encode(clip, output="clip.pdm")])
def test_a_board_shows_a_loop(board, kind):
    pulseframe.play(kind(CLIP), board.address, loop=2, timeout="60s")
    assert same(board.shown(), np.tile(pulseframe.encode(CLIP), (2, 1, 1, 1)))


def test_a_live_generator_that_runs_ahead_loses_frames(board):
    with pytest.warns(pulseframe.AdviceWarning, match="leave out `live`"):
        report = pulseframe.play(itertools.repeat(CLIP[0], 600), to=board.address, live=True, timeout="60s")
    assert report["dropped_frames"] > 0 and report["frames"] + report["dropped_frames"] == 600


@pytest.mark.parametrize("exception", [KeyError, KeyboardInterrupt])
def test_a_generators_exception_ends_the_feed_in_good_order(board, exception):
    def frames():
        yield from np.tile(CLIP, (5, 1, 1))
        raise exception

    with pytest.raises(exception):
        pulseframe.play(frames(), to=board.address, timeout="60s")
    report = board.report()
    assert (report["hosts"], report["errors"]) == (1, 0)


@pytest.mark.filterwarnings("ignore::pulseframe.AdviceWarning", "error::pulseframe.FlashWarning")
def test_flashes_are_not_shown_without_leave_or_if_their_warning_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        flashing = dict(to=f"tcp://127.0.0.1:{listener.getsockname()[1]}", fps=15, emission="duty:0.5")
        with pytest.raises(ValueError, match="seizures.*`allow_flashing`"):
            pulseframe.play(CLIP, **flashing)
        with pytest.raises(pulseframe.FlashWarning):
            pulseframe.play(CLIP, **flashing, allow_flashing=True)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_board_that_is_not_there_is_an_os_error():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(OSError, match="127.0.0.1"):
            pulseframe.play(CLIP, to=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def dlp_commands(listener):
    """Acts as a DLPC900 with a DLP6500 that agrees to everything, and gives what it was told to do."""
    told, answers = [], {0x0206: 1, 0x1A0A: 1}
    with listener.accept()[0] as link, link.makefile("rb") as reports:
        while message := reports.read(64):
            flags, end, code = message[0], *(int.from_bytes(message[at : at + 2], "little") for at in (2, 4))
            message += reports.read((end + 3) // 64 * 64)
            if not flags & 0x80:
                told.append(message[4 : 4 + end])
                answers[code] = message[6]
                answers[0x1A0C] = answers.get(0x1A24, 0)
            if flags & 0x40:
                link.sendall(bytes([flags, message[1], flags >> 7, 0, answers.get(code, 0)]).ljust(64, b"\0"))
    return told


@pytest.mark.skipif(os.name != "posix", reason="the fake controller is on a Unix socket")
def test_a_dlp_controller_gets_from_a_generator_what_the_command_sends():
    np.save("clip.npy", CLIP[:2])
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor(1) as pool:
        listener.bind("usb")
        listener.listen()
        listener.settimeout(PATIENCE)
        theirs, ours = pool.submit(dlp_commands, listener), pool.submit(dlp_commands, listener)
        command("play clip.npy --to dlp --usb unix:usb --rate 480 --fit none --timeout 60s")
        report = pulseframe.play(iter(CLIP[:2]), to="dlp", usb="unix:usb", rate=480, fit="none", timeout="60s")
    assert report["planes"] == 16 and len(ours.result()) > 16 and ours.result() == theirs.result()


@pytest.mark.skipif(os.name != "posix", reason="the fake controller is on a Unix socket")
def test_masks_get_their_exposure_and_triggers_and_the_controller_goes_to_standby():
    masks = np.eye(3, 8, dtype=np.uint8)[:, None, :].repeat(4, axis=1) * 255
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor(1) as pool:
        listener.bind("usb")
        listener.listen()
        listener.settimeout(PATIENCE)
        upload, standby = pool.submit(dlp_commands, listener), pool.submit(dlp_commands, listener)
        board = {"usb": "unix:usb", "timeout": "60s"}
        pulseframe.play(masks, "dlp", fit="none", exposure=3000, dark_time="0.5ms", trigger_in="start", loop=1, **board)
        assert pulseframe.dlp("standby", **board) == {"controller": "DLPC900", "state": "standby"}
    entries = [command[2:] for command in upload.result() if command[:2] == b"\x34\x1a"]
    times = [[int.from_bytes(entry[at : at + 3], "little") for at in (2, 6)] for entry in entries]
    assert times == [[3000, 500]] * 3 and [entry[5] >> 7 for entry in entries] == [1, 0, 0]
    assert standby.result()[-1] == b"\x00\x02\x01"


@pytest.mark.skipif(not os.path.exists("/proc/self"), reason="Xvfb is the screen")
def test_a_screen_shows_a_generator_whichever_thread_plays(start):
    server = start(*"Xvfb -displayfd 1 -nolisten tcp -noreset -br -screen 0 64x48x24 -fbdir .".split())
    environment = {**os.environ, "DISPLAY": f":{int(server.stdout.readline())}", "WAYLAND_DISPLAY": ""}
    said = output_of(
        """
        from concurrent.futures import ThreadPoolExecutor

        def screen():
            # The file ends in the pixels, as blue, green, red and a spare byte.
            return np.fromfile("Xvfb_screen0", np.uint8)[-48 * 64 * 4 :].reshape(48, 64, 4)[..., :3]

        def until_shown(frame):
            while (screen() != frame[..., None]).any():
                yield frame

        def show(frame):
            report = pulseframe.play(until_shown(frame), to="screen", backend="simd")
            print(report["rate"], report["planes"] > 0)

        stripes = np.tile(np.uint8([0, 255]), (48, 32))
        show(stripes)
        ThreadPoolExecutor().submit(show, 255 - stripes).result()
        """,
        env=environment,
    )
    assert said == "1440 True\n" * 2
