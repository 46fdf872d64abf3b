"""Whether a model was trained on a patient."""

from beatimg.classifier.model import ModelConfig
from beatimg.databases.card import Card
from beatimg.databases.catalogue import catalogue
from beatimg.segments.table import Track


def was_seen(card: Card, track: Track, config: ModelConfig) -> bool:
    """A user's folder may hold copies of a known database's records, under their names or not."""
    if card.kind == "table":
        return f"{card.name}/{track.record}" in config.training_records
    patients = {track.patient}
    if card.kind == "folder":
        known = (c for c in catalogue().values() if track.record in c.records and c.fs == track.fs)
        patients |= {other.patient(track.record) for other in known}
    same = track.fingerprint in config.training_fingerprints and card.kind == "folder"
    return same or bool(patients & set(config.training_patients))
