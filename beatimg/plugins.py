"""A user's own modules, which register models and databases. Only the environment names them."""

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
