"""The catalogue of databases, their download, their labels and the simulator."""
