"""Starting from a trained model: its weights, a head, and which blocks may change."""

from collections.abc import Sequence
from typing import Any

import torch
from pydantic import Field, NonNegativeInt
from torch import nn

from beatimg.classifier.model import Ancestor, Model, ModelConfig, check_fit
from beatimg.errors import BeatimgError, unknown
from beatimg.models.parts import blocks_of, head_keys
from beatimg.settings import Settings

KEEP, NEW = "keep", "new"
DECODER_KEPT = "The decoder keeps the source's settings. `beatimg fit-decoder` refits them."


class Transfer(Settings):
    """The `transfer` section of a recipe. docs/transfer.md describes the fields."""

    source: str | None = None
    source_overrides: dict[str, Any] = Field(default_factory=dict)
    head: str = KEEP
    freeze: NonNegativeInt | str = Field("none", union_mode="left_to_right")
    early_lr_share: float = Field(1.0, gt=0, le=1)
    retention: tuple[str, ...] = ()
    score_source: bool = True
    allow_seen_patients: bool = False


def descendant(config: ModelConfig, source: ModelConfig, transfer: Transfer) -> ModelConfig:
    """`config` with the source's head, its lineage and everyone that it has seen."""
    parent = Ancestor(
        recipe=source.recipe,
        budget=source.budget,
        seed=source.seed,
        classes=source.classes,
        weights_sha256=source.weights_sha256,
    )
    seen = {
        key: tuple(dict.fromkeys(getattr(source, key) + getattr(config, key)))
        for key in ("training_records", "training_patients", "training_fingerprints")
    }
    head = source.head if transfer.head in (KEEP, NEW) else transfer.head
    kept = {
        "head": head,
        "decoder": source.decoder,
        "findings": config.findings or (source.findings and transfer.head == KEEP),
        "most_leads": max(config.most_leads, source.most_leads),
    }
    return config.model_copy(update={"lineage": (*source.lineage, parent), **kept, **seen})


def adapt(source: Model, config: ModelConfig, transfer: Transfer) -> nn.Module:
    """The network of `config` with the source's weights, and its frozen blocks marked."""
    if transfer.head == KEEP and config.classes != source.config.classes:
        raise BeatimgError(
            f"The source's last layer gives {', '.join(source.config.classes)}, so it cannot be "
            f"kept for {', '.join(config.classes)}. Pass --head new, or set transfer.head=new."
        )
    network = config.build(**config.without_download)
    given, wanted = source.network.state_dict(), network.state_dict()
    if transfer.head != KEEP:
        old, new = head_keys(source.network), head_keys(network)
        given = {key: value for key, value in given.items() if key not in old}
        given |= {key: wanted[key] for key in new}
    given = {key: wanted[key] for key in wanted if key.startswith("findings.")} | given
    check_fit(network, given, "the source", "the recipe's network")
    network.load_state_dict(given)
    blocks = blocks_of(network)
    for name in _frozen(list(blocks), transfer.freeze):
        for parameter in blocks[name]:
            parameter.requires_grad_(False)
    return network


def _frozen(blocks: list[str], freeze: int | str) -> list[str]:
    if isinstance(freeze, int):
        if freeze > len(blocks):
            raise BeatimgError(
                f"Cannot freeze {freeze} blocks. There are {len(blocks)}: {', '.join(blocks)}."
            )
        return blocks[:freeze]
    counts = {"none": 0, "all": len(blocks), **{name: k for k, name in enumerate(blocks, 1)}}
    if freeze not in counts:
        raise unknown("block to freeze", freeze, counts)
    return blocks[: counts[freeze]]


def rate_shares(network: nn.Module, early: float) -> list[tuple[Sequence[torch.Tensor], float]]:
    """Each block with its share of the rate: `early` at the first, rising to 1 at the head."""
    blocks, head = list(blocks_of(network).values()), head_keys(network)
    blocks.append([p for key, p in network.named_parameters() if key in head])
    last = len(blocks) - 1
    return [(block, early ** (1 - k / last)) for k, block in enumerate(blocks)]
