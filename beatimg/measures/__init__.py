"""Figures computed from labels and events: patterns, heart rate, HRV, summaries and tables."""
