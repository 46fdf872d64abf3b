"""The thresholds on the detector's outputs. They belong to `detector.safetensors`."""

from pydantic import Field

from beatimg.settings import Settings


class DetectorSettings(Settings):
    """All were chosen on the development patients."""

    beat: float = Field(0.55, description="Probability of a beat that makes a peak.")
    beat_if_proposed: float = Field(0.3, description="The same, if the library proposes it too.")
    beat_if_eager: float = Field(0.12, description="The same, to train on doubtful peaks.")
    best_lead: float = Field(0.3, description="The best lead's share in it, beside the mean.")
    sure_beat: float = Field(0.9, description="Probability above which a beat is certain.")
    noise_begins: float = Field(0.66, description="Noise output that makes a stretch unreadable.")
    noise_lasts: float = Field(0.55, description="Noise output down to which the stretch extends.")
    clean: float = Field(0.35, description="Median noise output below which a lead is clean.")


THRESHOLDS = DetectorSettings()
