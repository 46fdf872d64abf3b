"""One run from its data to its folder, fine-tuning, and scoring a saved model."""
