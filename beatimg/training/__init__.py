"""The training loop and saved models."""
