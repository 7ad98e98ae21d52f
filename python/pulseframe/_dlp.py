"""A DLP controller by itself, with nothing to play."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from . import _native
from ._keywords import Keywords
from ._options import DlpOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

DLP = Keywords("dlp", without=["threads"])


@DLP.documents
def dlp(action: str, **options: Unpack[DlpOptions]) -> dict[str, Any]:
    """Asks a DLP controller what it is doing, or stops, rests or wakes it.

    Parameters
    ----------
    action
        "status"; "stop", which leaves the mirrors dark; "idle", which spares them in a long pause; "standby",
        which parks them before the power is switched off; or "wake".

    Returns
    -------
    What ``pulseframe dlp --json`` prints, such as the "mode" and whether the patterns are "running".
    """
    report: dict[str, Any] = json.loads(_native.dlp(DLP.words(options, action)))
    return report
