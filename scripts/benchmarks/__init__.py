"""The parts of scripts/benchmark.py. Each gives its figures as a dict."""
