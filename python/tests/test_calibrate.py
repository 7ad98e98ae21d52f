"""A panel with faults: measuring it, and looking at it."""

from pathlib import Path

import numpy as np
import pytest

import pulseframe

GAINS = np.exp(0.1 * np.random.default_rng(0).normal(size=(24, 32)))
GAINS /= GAINS.mean()


def test_a_fit_finds_the_gains_of_the_panel_that_view_shows():
    np.save("gains.npy", GAINS)
    Path("real.toml").write_text("width = 32\nheight = 24\ngain_map = 'gains.npy'\nsag = 0.1")
    Path("photos").mkdir()
    for name in pulseframe.calibrate_patterns("real.toml", "patterns"):
        [light] = pulseframe.view(f"patterns/{name}.pdm", panel="real.toml")
        np.save(f"photos/{name}.npy", np.rot90(np.kron(np.pad(light, 6), np.ones((4, 4)))))

    found = pulseframe.calibrate_fit("patterns", "photos", "new.toml")
    assert np.load(found["map"]) == pytest.approx(GAINS, abs=0.01)
    assert found["sag"] == pytest.approx(0.1, abs=0.001) and found["turn_on_delay_ns"] < 100

    Path("photos/01-black.npy").unlink()
    with pytest.raises(ValueError, match="01-black.*missing"):
        pulseframe.calibrate_fit("patterns", "photos", "new.toml", force=True)


def test_a_rolling_shutter_films_one_plane_in_each_row():
    planes = np.zeros((16, 1, 16, 8), np.uint8)
    planes[[3, 4, 9]] = 1
    [film] = pulseframe.view(planes, rate=960, rolling_shutter="1/60", exposure="1/960")
    assert film[:, 0] == pytest.approx(planes[:, 0, 0, 0], abs=1e-5)
