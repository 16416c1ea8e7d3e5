"""Where a network runs, and in which number format."""

import warnings

import torch
from torchvision.ops import nms

from simgen.errors import InputError, SimgenWarning


def choose_device(name: str = "auto") -> torch.device:
    """`auto` is a CUDA GPU when there is one that works, and else the CPU."""
    wanted = ("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
    try:
        device = torch.device(wanted)
        _try_out(device)
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).strip().partition("\n")[0][:160]
        if name != "auto":
            message = f"device: '{name}' cannot be used ({cause}); use auto, cpu or cuda"
            raise InputError(message) from None
        message = f"the GPU cannot be used ({cause}), so this runs on the CPU"
        warnings.warn(message, SimgenWarning, stacklevel=2)
        return torch.device("cpu")
    return device


def _try_out(device: torch.device) -> None:
    """A card that is too old or full, or a torchvision built without it, fails only in use."""
    image = torch.ones(1, 1, 4, 4, device=device)
    torch.nn.functional.conv2d(image, image).item()
    nms(image[0, 0], image[0, 0, 0], 0.5)


def has_bfloat16(device: torch.device) -> bool:
    """Whether the hardware multiplies in bfloat16. Emulated, it is far slower than float32."""
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
