"""Nested values with tensors in them, as one safetensors file. No pickle is involved."""

import hashlib
import json
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from beatimg.errors import warn
from beatimg.files import write_bytes


def write_state(path: Path, state: Any) -> None:
    tensors: dict[str, torch.Tensor] = {}

    def packed(value: Any) -> Any:
        if isinstance(value, torch.Tensor):
            name = str(len(tensors))
            tensors[name] = value.detach().to("cpu", copy=True).contiguous()
            return {"tensor": name}
        if isinstance(value, dict):
            # As pairs, because JSON would turn an optimiser's numbered keys into text.
            return {"pairs": [[key, packed(inner)] for key, inner in value.items()]}
        return [packed(inner) for inner in value] if isinstance(value, list | tuple) else value

    layout = json.dumps(packed(state))
    tensors["layout"] = torch.frombuffer(bytearray(layout, "utf-8"), dtype=torch.uint8)
    write_bytes(path, safetensors.torch.save(tensors, {"sha256": _digest(tensors)}))


def read_state(path: Path) -> Any:
    """What `write_state` wrote, or None if the file is missing or damaged."""

    def unpacked(value: Any) -> Any:
        if isinstance(value, list):
            return [unpacked(inner) for inner in value]
        if isinstance(value, dict) and "tensor" in value:
            return tensors[value["tensor"]]
        return {k: unpacked(inner) for k, inner in value["pairs"]} if type(value) is dict else value

    if not path.is_file():
        return None
    try:
        with safetensors.safe_open(path, "pt") as file:
            names = file.keys()
            tensors = {name: file.get_tensor(name).clone() for name in names}
            if (file.metadata() or {}).get("sha256") == _digest(tensors):
                return unpacked(json.loads(tensors["layout"].numpy().tobytes()))
    except (OSError, safetensors.SafetensorError):
        pass
    warn(f"{path} is corrupt, so the work that it held is done again.")
    return None


def _digest(tensors: dict[str, torch.Tensor]) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(tensors[name].reshape(-1).view(torch.uint8).numpy().data)
    return digest.hexdigest()
