"""The drawing kernel, the image styles and the matplotlib reference."""
