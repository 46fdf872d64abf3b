"""Classifying a recording, Grad-CAM, ONNX and the bundled weights."""
