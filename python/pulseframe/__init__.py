"""Turns video into the 1-bit planes that a digitally driven display shows.

    planes = pulseframe.encode(frames, rate=960, fps=60)  # (planes, channels, height, width) of 0 and 1
    seen = pulseframe.view(planes, rate=960)              # the light that an eye sees of them

`Encoder` takes frames one by one, `Stream` and `write` read and write stream files, and `play` feeds a
panel, which a `Display` keeps open for an experiment. `to_light`, the metrics and `sweep` judge the picture, and
`mask` makes blue noise.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from ._api import __all__ as __all__

    __version__: str
else:
    # The command starts in this package too, and must not wait for NumPy. So all else is loaded on first use.

    def __getattr__(name: str) -> object:
        if not name.startswith("_") or name in ("__all__", "__version__"):
            api = import_module("._api", __name__)
            if hasattr(api, name):
                return globals().setdefault(name, getattr(api, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*import_module("._api", __name__).__all__, "__version__"])
