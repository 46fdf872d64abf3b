"""Markdown tables of the files in results/."""
