"""Finding beats in one lead or several, and the stretches in which none can be read."""
