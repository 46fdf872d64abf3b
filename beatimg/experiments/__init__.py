"""Recipes, the runner, sweeps and comparison."""
