"""Resampling, cleaning, R-peak detection and signal quality."""
