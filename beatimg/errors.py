"""The error and warning that a user's input can cause."""

import difflib
import warnings
from collections.abc import Iterable


class BeatimgError(Exception):
    """A mistake in a file, a name or a setting. The message gives the cause and the remedy."""


class BeatimgWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    warnings.warn(message, BeatimgWarning, stacklevel=3)


def unknown(kind: str, name: object, valid: Iterable[str]) -> BeatimgError:
    """The error for a name that does not exist, with the nearest ones that do."""
    names = list(valid)
    folded = {n.casefold(): n for n in names}
    near = [folded[n] for n in difflib.get_close_matches(str(name).casefold(), folded, 3, 0.5)]
    message = f"Unknown {kind} {name!r}."
    if near:
        message += f" Did you mean {' or '.join(map(repr, near))}?"
    if names and (len(names) <= 16 or not near):
        message += f" Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else '.'}"
    return BeatimgError(message)
