"""A pretrained ResNet-50, from the Hugging Face hub or a file. Neither can run code."""

from pathlib import Path

from torch import nn

from simgen.errors import InputError


def load_pretrained(body: nn.Module, source: str) -> None:
    """Fill `body` from safetensors that name their layers as torchvision and timm do."""
    try:
        from huggingface_hub import hf_hub_download
        from safetensors.torch import load_file
    except ImportError:
        raise InputError(
            "model.backbone needs two more packages: pip install huggingface_hub safetensors"
        ) from None
    path = Path(source).expanduser()
    if path.suffix == ".safetensors" and not path.is_file():
        raise InputError(f"model.backbone: {path}: no such file")
    try:
        state = load_file(path if path.is_file() else hf_hub_download(source, "model.safetensors"))
    except Exception as error:  # the hub's client and the parser each have a family of their own
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"model.backbone: cannot load {source}: {cause}") from None
    wanted = {name: tensor for name, tensor in body.state_dict().items() if tensor.ndim}
    if any(name not in state or state[name].shape != wanted[name].shape for name in wanted):
        raise InputError(f"model.backbone: {source} is not a ResNet-50 of torchvision or timm")
    body.load_state_dict({name: state[name] for name in wanted}, strict=False)
