"""A user's modules that register models, encodings or databases. The environment names them."""

import os
import runpy
from importlib import import_module

from beatimg.errors import BeatimgError

_loaded: set[str] = set()


def load_plugins() -> None:
    """Run each module or .py file of `BEATIMG_PLUGINS` once."""
    for name in map(str.strip, os.environ.get("BEATIMG_PLUGINS", "").split(",")):
        if name and name not in _loaded:
            _loaded.add(name)
            try:
                (runpy.run_path if name.endswith(".py") else import_module)(name)
            except (ImportError, OSError) as error:
                _loaded.remove(name)
                raise BeatimgError(f"Cannot load {name} of BEATIMG_PLUGINS: {error}.") from error


def how_to_register(kind: str, name: object, arguments: str) -> str:
    return (
        f"If it is yours, first call beatimg.register_{kind}({name!r}, {arguments}). For the "
        "command and for worker processes, name the file that calls it in BEATIMG_PLUGINS."
    )
