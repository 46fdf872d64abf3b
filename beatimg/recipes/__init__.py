"""What a recipe may say, and reading one with its budget and overrides."""
