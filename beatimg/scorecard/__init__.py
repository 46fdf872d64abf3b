"""The scorecard: `classify` with its defaults, on the kinds of recording that people have."""
