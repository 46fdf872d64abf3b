title: "Taguchi study, experiment 2: raw beats"
description: >-
  The two-convolution CNN (row 21) on 250×250 plots of all MIT-BIH records, with a tenth of N.
data:
  databases: [mitdb]
  classes: [N, S, V, F, Q]
  keep: {N: 0.1}
split:
  protocol: intra-kfold
  folds: 10
  validation_share: 0.1
input:
  fs: 360
  segmentation: midpoint
  points: 300
  style: plot
  size: 250
  line_width: 2
  # The study gives no input scaling, momentum, batch size or number of epochs. MATLAB feeds
  # pixels of 0..255, and pixels of 0..1 learn slowly at this rate. 0.1 had the lowest
  # validation loss of 1, 0.1 and 0.02.
  std: 0.1
model:
  name: taguchi
  row: 21
train:
  epochs: 30
  batch_size: 32
  optimizer: sgd
  lr: 1e-3
  momentum: 0.9
  patience: 5
  precision: fp32
budgets:
  cpu:
    budget_note: >-
      The whole set at full size, but one fold of ten, and three epochs under a one-cycle schedule
      that peaks at twice the study's rate.
    split.max_folds: 1
    train: {epochs: 3, schedule: one-cycle, lr: 2e-3, patience: null, validation_beats: 600,
            precision: auto}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [208, 209, 217], first_s: 20, keep: {N: 0.5}}
    split.max_folds: 1
    model.hidden: 16
    train: {epochs: 1, epoch_beats: 8, batch_size: 8}
