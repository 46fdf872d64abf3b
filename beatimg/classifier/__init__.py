"""A trained model: loading and saving it, its inputs, and its predictions."""
