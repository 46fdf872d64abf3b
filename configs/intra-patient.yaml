extends: context-images
title: Context images, with the same patients in training and test
description: >-
  The compact DenseNet on a stratified hold-out of MIT-BIH beats, the way most papers score.
data:
  exclude: [paced]
  extra_leads: false
split:
  protocol: intra-holdout
  train: []
  test: []
  test_share: 0.2
  validation_share: 0.05
# Pooling and synthetic recordings serve new patients, and here there are none.
input:
  pool: 0
train:
  synthetic_share: 0
  epochs: 8
  epoch_beats: 25600
  class_mix: {N: 0.76, S: 0.09, V: 0.12, F: 0.03}
  augment: {}
