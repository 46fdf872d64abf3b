title: Plain context images, trained on DS1 and tested on DS2
description: >-
  The compact DenseNet on context images, scored on MIT-BIH patients that it never saw. The
  comparisons of pictures, networks and transfer start from this recipe.
data:
  databases: [mitdb]
  classes: [N, S, V, F]
  extra_leads: true
split:
  protocol: patient-fixed
  train: [DS1]
  test: [DS2]
  validation_share: 0.05
input:
  fs: 250
  baseline: true
  recentre: true
  before_s: 0.32
  after_s: 0.45
  style: context
  tachogram: true
  pool: 48
  size: 96
model:
  name: densenet-compact
train:
  epochs: 10
  epoch_beats: 19200
  batch_size: 64
  optimizer: adamw
  lr: 3e-3
  weight_decay: 0.05
  schedule: one-cycle
  sampler: record
  class_mix: {N: 0.62, S: 0.15, V: 0.20, F: 0.03}
  synthetic_share: 0.6
  synthetic_records: 500
  validation_beats: 1000
  augment: {shift_s: 0.012, stretch: 0.15, gain: 0.3, flip_share: 0.5}
budgets:
  cpu: {}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data.first_s: 20
    train: {epochs: 2, epoch_beats: 128, synthetic_records: 2}
