extends: inter-patient
title: The bundled weights
description: >-
  The compact DenseNet on context images of five databases, with jittered peaks and recorded
  noise. It is scored on patients who are held out.
data:
  databases: [mitdb, svdb, incartdb, edb, qtdb]
  # Paced beats are outside this model's classes.
  exclude: [paced]
  allow_partial: true
split:
  train: []
  # Every fourth record of DS2, and the SVDB records whose number ends in 3.
  test: [111, 123, 212, 221, 232, 803, 823, 843, 853, 863, 873, 883, 893]
  validation_share: 0.02
train:
  epochs: 20
  epoch_beats: 25600
  class_mix: {N: 0.66, S: 0.15, V: 0.175, F: 0.015}
  made_up_share: 0.45
  made_up_records: 1000
  augment: {shift_s: 0.016, noise_share: 0.4, noise_level: 0.12}
budgets:
  smoke:
    data: {records: [111, 208, 209, 800, 803, I03, e0103, sele0121], first_s: 20}
