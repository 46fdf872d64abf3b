"""From the drawing in a vector PDF to ECG leads, by geometry alone."""
