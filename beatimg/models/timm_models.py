"""Any network of the timm library, as `timm/<name>`."""

from typing import Any

from torch import nn

from beatimg.errors import BeatimgError, unknown
from beatimg.models.network import Shape


def published_config(name: str) -> Any:
    """timm's record of a network's weights. It also refuses a name that timm does not know."""
    import timm

    # timm takes "hf-hub:..." and "local-dir:..." too, and would fetch or open what they name.
    if ":" in name or not timm.is_model(name):
        raise unknown("timm model", name, timm.list_models())
    try:
        return timm.get_pretrained_cfg(name) or timm.models.PretrainedCfg()
    except RuntimeError:
        raise unknown("timm model", name, timm.list_pretrained()) from None


def timm_model(name: str, num_classes: int, shape: Shape, pretrained: bool = False) -> nn.Module:
    import timm

    # Transformers are built for one size of image.
    size: dict[str, Any] = {"img_size": shape[1]} if published_config(name).fixed_input_size else {}
    try:
        return timm.create_model(
            name, pretrained=pretrained, num_classes=num_classes, in_chans=shape[0], **size
        )
    except Exception as error:
        if not pretrained:
            raise ValueError(str(error)) from error
        raise BeatimgError(
            f"Cannot get the pretrained weights of timm/{name} ({error}). Check the network "
            "connection, or set model.pretrained=false."
        ) from error
