"""Measures a panel from photographs."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

from . import _native
from ._keywords import Keywords
from ._options import FitOptions, Path, PatternOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

PATTERNS, FIT = Keywords("calibrate patterns"), Keywords("calibrate fit")


@PATTERNS.documents
def calibrate_patterns(panel: Path, output: Path, **options: Unpack[PatternOptions]) -> list[str]:
    """Writes the stills to play and photograph, for `calibrate_fit`.

    Parameters
    ----------
    panel
        A TOML file, or the name of a shipped profile.
    output
        The folder to fill.

    Returns
    -------
    The name of each pattern. Its stream is NAME.pdm in the folder.
    """
    words = PATTERNS.words({**options, "panel": panel}, output=os.fsdecode(output))
    names: list[str] = json.loads(_native.calibrate(words))
    return names


@FIT.documents
def calibrate_fit(patterns: Path, photos: Path, output: Path, **options: Unpack[FitOptions]) -> dict[str, Any]:
    """Writes a profile with the faults that photographs of the patterns show, its map of gains, and a report.

    Parameters
    ----------
    patterns
        The folder that `calibrate_patterns` wrote.
    photos
        A folder with a photograph of each pattern under its name, such as NAME.npy from `numpy.save`.
    output
        The new profile.

    Returns
    -------
    What ``pulseframe calibrate fit --json`` prints.
    """
    words = FIT.words(options, os.fsdecode(patterns), os.fsdecode(photos), output=os.fsdecode(output))
    found: dict[str, Any] = json.loads(_native.calibrate(words))
    return found
