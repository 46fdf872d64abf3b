"""The decoder's settings. A model stores its own in `config.json`."""

from pydantic import Field

from beatimg.settings import Settings


class DecoderSettings(Settings):
    pause_s: float = Field(2.0, gt=0, description="The shortest pause, in seconds.")
