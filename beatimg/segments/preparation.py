"""Everything between a recording and a network's input. It is saved with the weights."""

from typing import Literal, Self

from pydantic import Field, model_validator

from beatimg.settings import Settings

KACHUEE_POINTS = 187
MIDPOINT_POINTS = 300
_WITHOUT_CONTEXT = {"tachogram": False, "pool": 0, "local_rr_beats": 0}


class Preparation(Settings):
    """The `input` section of a recipe. docs/recipes.md describes the fields."""

    fs: float = Field(250.0, ge=50, le=20_000)
    baseline: bool = False
    bandpass_hz: tuple[float, float] | None = None
    denoise: Literal["none", "db8"] = "none"
    recentre: bool = False
    quality: Literal["classical", "network"] = "classical"

    segmentation: Literal[
        "beat", "midpoint", "kachuee", "sliding", "sequence", "episode", "image"
    ] = "beat"
    before_s: float = Field(0.25, ge=0, le=10)
    after_s: float = Field(0.40, ge=0.02, le=10)
    length_s: float = Field(10.0, ge=0.1, le=600)
    points: int | None = Field(None, ge=8, le=20_000)

    style: Literal["plot", "context"] = "plot"
    encoding: str = "line"
    span_s: float = Field(300.0, ge=10, le=7200)
    tachogram: bool = False
    local_rr_beats: int = Field(0, ge=0, le=1000)
    pool: int = Field(0, ge=0, le=256)
    scaling: Literal["none", "minmax", "zscore"] = "none"

    size: int = Field(128, ge=8, le=1024)
    line_width: float = Field(1.5, gt=0, le=32)
    grey: bool = False
    mean: tuple[float, ...] | None = None
    std: tuple[float, ...] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.segmentation == "image" and (self.style, self.encoding) != ("plot", "line"):
            raise ValueError("a folder's images are drawn already, so leave out style and encoding")
        if self.bandpass_hz and not 0.01 <= self.bandpass_hz[0] < self.bandpass_hz[1] < self.fs / 2:
            raise ValueError(
                f"bandpass_hz takes a low and a high edge, from 0.01 Hz to below {self.fs / 2:g} Hz"
            )
        if self.style == "context" and (self.segmentation != "beat" or self.grey):
            raise ValueError(
                "the context style sets one beat against the usual one, in colour, so it needs "
                "segmentation: beat and grey: false"
            )
        if self.style != "context" and (self.tachogram or self.pool or self.local_rr_beats):
            # These belong to the context style. Another style simply has none of them.
            object.__setattr__(self, "__dict__", vars(self) | _WITHOUT_CONTEXT)
        if self.style == "context" and self.before_s < 0.02:
            raise ValueError("the context style needs a before_s of 0.02 or more")
        if self.style == "context" and not self.baseline:
            raise ValueError("the context style needs baseline: true")
        for values in (self.mean, self.std):
            if values is not None and len(values) not in (1, 1 if self.grey else 3):
                raise ValueError("mean and std hold one number, or one for each channel")
        if self.std is not None and min(self.std) <= 0:
            raise ValueError("std must be above 0")
        return self

    @property
    def by_beat(self) -> bool:
        return self.segmentation in ("beat", "midpoint", "kachuee")

    @property
    def units(self) -> str:
        """What the segments are called."""
        names = {"sliding": "windows", "sequence": "recordings", "episode": "episodes"}
        return (names | {"image": "images"}).get(self.segmentation, "beats")

    @property
    def window(self) -> tuple[int, int]:
        """The samples of a fixed window before the R peak, and from it on."""
        return round(self.before_s * self.fs), round(self.after_s * self.fs)

    @property
    def length(self) -> int:
        """The points in one segment's trace."""
        if not self.by_beat:
            return self.points or round(self.length_s * self.fs)
        natural = {"midpoint": MIDPOINT_POINTS, "kachuee": KACHUEE_POINTS}
        return self.points or natural.get(self.segmentation, sum(self.window))

    @property
    def trace_fs(self) -> float:
        """A trace's points a second. A beat between midpoints counts as one second long."""
        if self.segmentation == "beat":
            return self.fs * self.length / sum(self.window)
        if self.by_beat:
            return self.fs if self.segmentation == "kachuee" else float(self.length)
        return self.length / self.length_s

    def shape(self, dims: int) -> tuple[int, ...]:
        """The shape of one input to a network that takes images (2) or signals (1)."""
        if dims == 2:
            return (1 if self.grey else 3, self.size, self.size)
        return (3 + self.tachogram if self.style == "context" else 1, self.length)
