format_version: 1
name: recipe
title: A tiny run on simulated patients
description: ''
budget: paper
budget_note: ''
seed: 0
data:
  databases: [simulated]
  recordings: []
  records: [sim00, sim01, sim02, sim03]
  exclude: []
  lead: null
  extra_leads: false
  task: null
  classes: [N, S, V, F]
  keep: {}
  first_s: 60.0
  allow_partial: false
split:
  protocol: patient-fixed
  train: []
  validation: []
  test: [sim03]
  test_share: 0.2
  test_per_class: null
  validation_share: 0.1
  validation_by: beat
  labelled_patients: null
  adapt_s: 300.0
  folds: 5
  max_folds: null
  seed: 0
input:
  fs: 250.0
  baseline: true
  denoise: none
  recentre: true
  segmentation: beat
  before_s: 0.25
  after_s: 0.4
  length_s: 10.0
  points: null
  style: context
  span_s: 300.0
  tachogram: true
  pool: 8
  scaling: none
  size: 32
  line_width: 1.5
  grey: false
  mean: [0.0]
  std: [1.0]
model:
  name: densenet-compact
  stem_stride: 2
  stem_filters: 4
  growth: [2, 2, 2]
  transitions: [4, 4, 4]
  hidden: 16
  dropout: 0.2
train:
  epochs: 2
  epoch_beats: 960
  batch_size: 16
  optimizer: adamw
  lr: 0.01
  momentum: 0.9
  nesterov: false
  weight_decay: 0.0
  schedule: constant
  plateau_patience: 5
  patience: null
  sampler: class
  class_mix: {}
  own_share: 0.5
  loss: cross-entropy
  class_weights: false
  label_smoothing: 0.0
  smote: false
  made_up_share: 0.0
  made_up_records: 300
  augment:
    rotation_deg: 0.0
    shift_s: 0.0
    stretch: 0.0
    gain: 0.0
    flip_share: 0.0
    noise_share: 0.0
    noise_level: 0.1
  validation_beats: null
  precision: fp32
  checkpoint_s: 60.0
  workers: 0
transfer:
  source: null
  source_overrides: {}
  head: keep
  freeze: none
  early_lr_share: 1.0
  score_source: true
  allow_seen_patients: false
sweep: null
