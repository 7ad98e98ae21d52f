"""These tests run against the installed package; scripts/test-python.sh builds and installs it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import textwrap

import numpy as np
import pytest

import pulseframe

INSTALLED = shutil.which("pulseframe", path=sysconfig.get_path("scripts"))
# The command that cargo built, if there is one, so that the wheel is not only compared with itself.
REFERENCE = os.environ.get("PULSEFRAME_COMMAND", INSTALLED)
# Only a test that fails waits this long.
PATIENCE = 120


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Starts a process with pipes, which ends with the test."""
    started = []

    def start(*words, **options):
        pipes = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")}
        started.append(subprocess.Popen(words, **{**pipes, **options}))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.terminate()


class Board:
    """The emulated board, which records what it shows."""

    def __init__(self, start):
        self.process = start(REFERENCE, *"panel --listen 127.0.0.1:0 --once --record shown.pdm --json".split())
        self.address = next(word for word in self.process.stderr.readline().decode().split() if "127.0.0.1" in word)

    def report(self):
        return json.loads(self.process.communicate(timeout=PATIENCE)[0])

    def shown(self):
        assert self.report()["errors"] == 0
        return pulseframe.Stream("shown.pdm")[:]


@pytest.fixture
def board(start):
    return Board(start)


def command(line):
    done = subprocess.run([REFERENCE, *line.split()], capture_output=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def exported(source, flags=""):
    """The packed planes that the command makes of a path or an array. Its stream is left in command.pdm."""
    if isinstance(source, np.ndarray):
        np.save("source.npy", source)
        source = "source.npy"
    command(f"encode {source} {flags} --force -o command.pdm")
    command("export command.pdm --format npy --force -o command.npy")
    return np.load("command.npy")


def script(text):
    # A shell's background job ignores Ctrl-C, and Python would inherit that.
    opening = "import signal, numpy as np, pulseframe; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    return sys.executable, "-c", opening + textwrap.dedent(text)


def output_of(text, **options):
    done = subprocess.run(script(text), capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def noise(*shape):
    return np.random.default_rng(1).integers(0, 256, shape, np.uint8)


def same(found, expected):
    return found.dtype == expected.dtype and np.array_equal(found, expected)
