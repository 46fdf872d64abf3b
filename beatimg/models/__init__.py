"""One network a file, and the registry."""
