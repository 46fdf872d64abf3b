"""Figures computed from labels and events alone: the summary and the cohort table."""
