"""A network as fine-tuning sees it: a row of blocks, and a head."""

from torch import nn

from beatimg.models.network import Network


def head_of(network: nn.Module) -> list[nn.Module]:
    if isinstance(network, Network):
        return [network.head] if network.findings is None else [network.head, network.findings]
    if not hasattr(network, "get_classifier"):
        # In a user's own network, the last layer that has weights is taken for the head.
        return [m for m in network.modules() if list(m.parameters(recurse=False))][-1:]
    found = network.get_classifier()  # type: ignore[operator]
    return list(found) if isinstance(found, tuple) else [found]


def head_keys(network: nn.Module) -> set[str]:
    """The head's entries in the state dict."""
    head = head_of(network)
    names = tuple(f"{name}." for name, module in network.named_modules() if module in head)
    return {key for key in network.state_dict() if key.startswith(names)}


def blocks_of(network: nn.Module) -> dict[str, list[nn.Parameter]]:
    """The parameters before the head, by block, from the input on."""
    head, blocks = head_keys(network), dict[str, list[nn.Parameter]]()
    for key, parameter in network.named_parameters():
        if key not in head:
            parts = key.removeprefix("features.").split(".")
            # timm keeps a network's stages in one numbered container.
            name = ".".join(parts[:2]) if parts[0] in ("blocks", "stages") else parts[0]
            blocks.setdefault(name, []).append(parameter)
    return blocks
