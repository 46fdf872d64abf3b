extends: context-images
title: The demo, on simulated patients
description: >-
  A small DenseNet on small context images. It needs no download, and its scores mean nothing.
data:
  databases: [simulated]
split:
  protocol: patient-holdout
  train: []
  test: []
  test_share: 0.25
input:
  size: 64
  line_width: 1
train:
  epochs: 6
  synthetic_share: 0
  epoch_beats: 1920
  class_mix: {N: 0.5, S: 0.2, V: 0.2, F: 0.1}
