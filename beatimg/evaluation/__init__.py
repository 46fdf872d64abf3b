"""Split protocols, metrics and beat-by-beat matching."""
