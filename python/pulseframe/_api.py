"""All that the package offers."""

from ._calibrate import calibrate_fit, calibrate_patterns
from ._display import Display, Stimulus
from ._dlp import dlp
from ._encode import Encoder, encode
from ._mask import mask
from ._messages import AdviceWarning, FlashWarning, TooLargeError
from ._metrics import psnr, psnr_blurred, ssim, ssim_eye, ssim_full, ssim_light
from ._native import __version__ as __version__
from ._planes import Header, Planes
from ._play import play
from ._quality import sweep, to_light, view
from ._stream import Stream, write

__all__ = [
    "AdviceWarning",
    "Display",
    "Encoder",
    "FlashWarning",
    "Header",
    "Planes",
    "Stimulus",
    "Stream",
    "TooLargeError",
    "calibrate_fit",
    "calibrate_patterns",
    "dlp",
    "encode",
    "mask",
    "play",
    "psnr",
    "psnr_blurred",
    "ssim",
    "ssim_eye",
    "ssim_full",
    "ssim_light",
    "sweep",
    "to_light",
    "view",
    "write",
]
