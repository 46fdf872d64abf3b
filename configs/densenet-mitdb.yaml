title: The DenseNet study's E1, sized for two cores and for shipping
description: >-
  The study's DenseNet on plots of MIT-BIH beats, tested on the first of densenet-e1's intra-patient
  folds. It is the source for the study's transfers to SVDB and EDB.
budget: custom
budget_note: >-
  Not the study's size: images of 64×64 pixels, the stride-2 stem, one fold of five, and 640,000
  sampled beats (about nine epochs) under a one-cycle schedule. A sampler with fixed shares favours
  the small classes, and the loss has no class weights.
data:
  databases: [mitdb]
  exclude: [paced]
  classes: [N, S, V, F]
split:
  protocol: intra-kfold
  folds: 5
  max_folds: 1
  validation_share: 0.08
input:
  fs: 250
  before_s: 0.25
  after_s: 0.40
  style: plot
  size: 64
model:
  name: densenet
  stem_stride: 2
train:
  epochs: 16
  epoch_beats: 40000
  batch_size: 32
  optimizer: adamw
  lr: 1e-3
  weight_decay: 0.05
  schedule: one-cycle
  sampler: class
  class_mix: {N: 0.79, S: 0.08, V: 0.11, F: 0.02}
  validation_beats: 2000
  augment: {rotation_deg: 6}
budgets:
  cpu: {}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [208, 209], first_s: 30}
    train: {epochs: 1, epoch_beats: 16, batch_size: 8}
