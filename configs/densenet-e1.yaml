title: "DenseNet study, E1: 5-fold on MIT-BIH"
description: >-
  The study's DenseNet on 128×128 plots of MIT-BIH beats, in stratified intra-patient folds.
data:
  databases: [mitdb]
  exclude: [paced]
  classes: [N, S, V, F]
split:
  protocol: intra-kfold
  folds: 5
  validation_share: 0.08
input:
  fs: 250
  before_s: 0.25
  after_s: 0.40
  style: plot
  size: 128
model:
  name: densenet
train:
  epochs: 200
  batch_size: 32
  optimizer: adam
  lr: 1e-3
  schedule: plateau
  plateau_patience: 5
  patience: 8
  sampler: class
  class_weights: true
  precision: fp32
  augment: {rotation_deg: 6}
budgets:
  cpu:
    budget_note: >-
      Not the study's size: the stride-2 stem, one whole fold of five, and 80,000 sampled beats
      (about one epoch) under a one-cycle schedule. A sampler with fixed shares favours the small
      classes, and the loss has no class weights.
    split.max_folds: 1
    model.stem_stride: 2
    train:
      epochs: 8
      epoch_beats: 10000
      schedule: one-cycle
      patience: null
      class_weights: false
      class_mix: {N: 0.72, S: 0.11, V: 0.14, F: 0.03}
      validation_beats: 500
      precision: auto
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [208, 209], first_s: 30}
    split.max_folds: 1
    model.stem_stride: 2
    train: {epochs: 1, epoch_beats: 16, batch_size: 8}
