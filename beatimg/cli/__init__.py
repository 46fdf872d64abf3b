"""Argument handling. Heavy imports stay inside the commands."""
