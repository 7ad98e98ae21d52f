"""Threads, signals and forks, and the command that the wheel installs."""

import os
import pathlib
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import INSTALLED, PATIENCE, REFERENCE, noise, output_of, same, script

import pulseframe

CLIP = noise(4, 32, 48)
Y4M = b"YUV4MPEG2 W16 H8 F60:1 Cmono XCOLORRANGE=FULL\n" + 3 * (b"FRAME\n" + bytes(range(128)))
posix = pytest.mark.skipif(os.name != "posix", reason="it uses signals, named pipes or fork")


def test_the_package_is_the_installed_one():
    assert pathlib.Path(sys.prefix).resolve() in pathlib.Path(pulseframe.__file__).resolve().parents


@posix
@pytest.mark.parametrize("encode", [pulseframe.encode, lambda path: [*pulseframe.Encoder().encode(path)]])
def test_python_runs_while_the_library_works(encode):
    os.mkfifo("pipe")

    def feed():
        with open("pipe", "wb", buffering=0) as pipe:
            for byte in Y4M:
                pipe.write(bytes([byte]))

    # With the GIL held, the reader would wait for this thread for ever.
    threading.Thread(target=feed, daemon=True).start()
    assert len(encode("pipe")) > 0


def test_threads_encode_side_by_side():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda seed: pulseframe.encode(iter(CLIP), seed=seed), range(8)))
    assert all(same(planes, pulseframe.encode(CLIP, seed=seed)) for seed, planes in enumerate(results))


@posix
@pytest.mark.parametrize(
    "work",
    [
        "pulseframe.encode(LONG, scheme='delta-sigma', frames=(10**7 - 1, 10**7))",
        "pulseframe.encode('pattern:card:64x64', duration=10**7, scheme='delta-sigma', frames='599999999..')",
        "next(pulseframe.Encoder(scheme='delta-sigma', frames='9999999..').encode(LONG))",
        "pulseframe.encode('-')",
        "pulseframe.mask(256, method='anneal', sweeps=10**6, output='mask.png')",
        "pulseframe.sweep('pattern:card:320x180', rates=range(300, 18000, 30), output='report')",
        "pulseframe.sweep(LONG, rates=range(300, 18000, 30), output='report')",
    ],
)
def test_ctrl_c_stops_long_work_and_python_goes_on(start, work):
    process = start(
        *script(f"""
            import os, threading
            LONG = np.broadcast_to(0.5, (10**7, 64, 64))
            pulseframe.mask(2)
            try:
                threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
                {work}
            except KeyboardInterrupt:
                print(len(pulseframe.encode(np.zeros((8, 8)))))
        """)
    )
    assert (process.wait(PATIENCE), process.stdout.read()) == (0, b"16\n"), process.stderr.read()
    assert not {"mask.png", "report"} & set(os.listdir())


@posix
def test_ctrl_c_ends_an_endless_feed_in_good_order(start, board):
    process = start(
        *script(f"""
            import itertools

            def frames():
                for index in itertools.count():
                    if index == 30:
                        print("playing", flush=True)
                    yield np.ones((8, 8))

            pulseframe.play(frames(), to="{board.address}", timeout="60s")
        """)
    )
    assert process.stdout.readline() == b"playing\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=PATIENCE)[1].endswith(b"KeyboardInterrupt\n")
    assert board.report()["errors"] == 0


@posix
def test_a_fork_encodes_or_says_why_it_cannot():
    said = output_of("""
        import multiprocessing
        clip = np.full((3, 400, 400), 0.5)

        def lit(output):
            try:
                return pulseframe.encode(clip, output=output)[:].sum()
            except OSError as error:
                return error

        before = lit(None)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(lit, [None]) == before, pool.apply(lit, ["out.pdm"]))
    """)
    assert said.startswith("True") and '"spawn"' in said


@posix
def test_a_fork_refuses_the_encoders_and_readers_that_it_inherits_and_leaves_them_whole():
    said = output_of("""
        import os
        clip = np.full((3, 400, 400), 0.5)
        pushed, pulled = pulseframe.Encoder(), pulseframe.Encoder().encode(clip)
        read = pulseframe.encode(clip, output="a.pdm", compress=True).batches()
        list(pushed.push(clip[0])), next(pulled), next(read)
        if os.fork() == 0:
            for use in (lambda: pushed.push(clip[1]), pushed.finish, pulled.__next__, read.__next__):
                try:
                    use()
                except OSError as error:
                    print("forked" in str(error))
        else:
            print(os.wait()[1], len(list(pushed.push(clip[1]))), len(list(pulled)), len(list(read)))
    """)
    assert said.split() == ["True"] * 4 + ["0", "1", "2", "2"]


@pytest.mark.parametrize(
    ("line", "status"),
    [("--version", 0), ("encode --help", 0), ("encode - -o - -q", 0), ("info nothing", 1), ("encode - --rate 0", 2)],
)
def test_the_installed_command_acts_as_the_binary(line, status):
    programs = [REFERENCE], [INSTALLED], [sys.executable, "-m", "pulseframe"]
    ran = [
        subprocess.run([*each, *line.split()], input=Y4M, capture_output=True, timeout=PATIENCE) for each in programs
    ]
    assert {(done.returncode, done.stdout, done.stderr) for done in ran} == {(status, ran[0].stdout, ran[0].stderr)}


def test_a_sweep_by_the_installed_command_passes_on_its_own_options():
    line = "sweep pattern:ramp --size 32x16 --rates 960 --schemes balanced -o report"
    assert b"--size 32x16" in subprocess.run([INSTALLED, *line.split()], capture_output=True, check=True).stdout


def test_the_command_does_not_load_numpy():
    check = "import sys, pulseframe._command; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@posix
def test_ctrl_c_ends_the_installed_command_as_it_ends_the_binary(start):
    process = start(INSTALLED, "encode", "-", "-o", "-", "-q")
    process.stdin.write(Y4M)
    process.stdin.flush()
    assert process.stdout.read(4) == b"\x89PDM"
    process.send_signal(signal.SIGINT)
    assert (process.wait(PATIENCE), process.stderr.read()) == (130, b"")


def test_a_closed_pipe_ends_the_installed_command_as_it_ends_the_binary(start):
    def ending(program):
        process = start(program, *"encode pattern:card:640x360 --duration 100 -o - -q".split())
        process.stdout.read(4)
        process.stdout.close()
        return process.wait(PATIENCE), process.stderr.read()

    assert ending(INSTALLED) == ending(REFERENCE)
