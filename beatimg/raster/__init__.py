"""The drawing kernel, the encodings, the image styles and the matplotlib reference."""
