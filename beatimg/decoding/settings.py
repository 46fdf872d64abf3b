"""The decoder's settings. They are fitted by `beatimg fit-decoder`, and stored with the model.

Scores and costs are in nats, the unit of log-odds. Ratios of intervals are natural logarithms.
"""

from typing import Any

from pydantic import Field

from beatimg.settings import Settings


def _setting(default: float, low: float, high: float, step: float, description: str) -> Any:
    """`step` is the fit's first step. A setting with a step of 0 is not fitted."""
    return Field(
        default, ge=low, le=high, description=description, json_schema_extra={"step": step}
    )


class DecoderSettings(Settings):
    """The defaults are those for a model that stores none. They suit the development patients."""

    artefact: float = _setting(0.5, 0, 1, 0, "Artefact probability that drops a detected peak.")
    doubt: float = _setting(0.3, 0, 1, 0.08, "Artefact probability that makes an ectopic beat Q.")
    first_s: float = _setting(0.1, 0, 1, 0, "An ectopic beat this soon after the start is Q (s).")
    last_s: float = _setting(0.16, 0, 1, 0, "An ectopic beat this near to the end is Q (s).")
    ectopic_bias: float = _setting(0.0, -3, 3, 0.4, "Added to the log-odds against N (nats).")
    prior_weight: float = _setting(
        0.7, 0, 2, 0.2, "Weight of the log share of ectopic beats nearby."
    )
    class_prior: float = _setting(0.45, 0, 2, 0.15, "Weight of the log share of S or V among them.")
    typical_share: float = _setting(
        0.1, 0.001, 1, 0, "The share of ectopic beats that adds nothing."
    )
    v_bias: float = _setting(-0.2, -3, 3, 0.4, "Added to each beat's log-odds of V (nats).")

    s_bias: float = _setting(0.0, -6, 6, 0.5, "Score of an S beat or a run of them (nats).")
    s_onset: float = _setting(12.0, 0, 60, 4, "Score of an early first beat (nats per log ratio).")
    s_offset: float = _setting(
        8.0, 0, 60, 3, "Score of a longer interval after (nats per log ratio)."
    )
    s_abrupt: float = _setting(0.08, 0.01, 0.5, 0.02, "Onset or offset that scores 0 (log ratio).")
    run_network: float = _setting(0.25, 0, 2, 0.1, "Weight of the log-odds of S within a run.")
    run_sure: float = _setting(0.5, 0, 6, 0, "Log-odds beyond which their weight is 1 (nats).")
    run_rate: float = _setting(8.0, 0, 60, 2, "Score of a run's rate (nats a beat per log ratio).")
    run_faster: float = _setting(0.12, 0, 0.6, 0.04, "Gain in rate that scores 0 (log ratio).")
    run_rr_s: float = _setting(0.85, 0.4, 1.5, 0.08, "A run with longer intervals is not fast (s).")

    af_threshold: float = _setting(-0.3, -5, 5, 0.3, "Log-odds of AF that score 0 (nats).")
    af_weight: float = _setting(0.3, 0.2, 5, 0.08, "Weight of each beat's log-odds of AF.")
    af_cost: float = _setting(10.0, 0, 100, 2, "Cost of each onset and end of AF (nats).")
    af_edge_cost: float = _setting(
        -1.0, -20, 100, 0.6, "Cost of AF at an end of the recording (nats)."
    )

    paced_threshold: float = _setting(0.5, -5, 5, 0.5, "Log-odds of pacing that score 0 (nats).")
    paced_cost: float = _setting(12.0, 0, 100, 4, "Cost of each onset and end of pacing (nats).")
    paced_edge_cost: float = _setting(4.0, 0, 100, 2, "Cost of pacing at an end (nats).")

    vt_threshold: float = _setting(0.0, -5, 5, 0.4, "Log-odds of VT that score 0 (nats).")
    vt_network: float = _setting(0.5, 0, 1, 0.15, "The image network's share in those log-odds.")
    vt_cost: float = _setting(2.4, 0, 50, 0.6, "Cost of each onset and end of VT (nat-seconds).")
    vt_edge: float = _setting(1.0, 0, 3, 0.4, "The share of that cost at an end of the recording.")
    vt_beats: float = _setting(0.2, 0, 2, 0.2, "Weight of the log-odds of V, for fast V beats.")
    vt_slow: float = _setting(
        12.0, 0, 60, 4, "Cost of beats under 100 a minute (nats per log ratio)."
    )
    vt_faint: float = _setting(
        8.0, 0, 20, 1, "Cost of VT that has been quiet from its start (nats)."
    )
    vf_threshold: float = _setting(-0.8, -5, 5, 0, "Log-odds of VF that score 0 (nats).")
    vf_cost: float = _setting(2.0, 0, 50, 0, "Cost of a change between VT and VF (nat-seconds).")

    pause_s: float = _setting(2.0, 0.5, 3600, 0, "The shortest pause (s).")
    longest_pause_s: float = _setting(
        60.0, 0.5, 86400, 0, "A longer one is a lead that is off (s)."
    )
    quiet: float = _setting(0.45, 0, 2, 0.07, "Highest amplitude in a pause (share of the QRS's).")
    t_wave_s: float = _setting(0.55, 0, 2, 0, "Time from an R peak to the end of its T wave (s).")


def steps() -> dict[str, float]:
    """The settings that are fitted, each with its step."""
    schema = DecoderSettings.model_json_schema()["properties"]
    return {name: field["step"] for name, field in schema.items() if field["step"]}
