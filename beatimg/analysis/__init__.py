"""Labelling a recording: its beats, its rhythms, and the files that hold them."""
