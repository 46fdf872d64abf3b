title: "1D transfer study: Mansar's CNN on MIT-BIH"
description: >-
  Kachuee's beats of all 48 records, with a balanced test set. It is the base of mitbih-ft.
data:
  databases: [mitdb]
  classes: [N, S, V, F, Q]
split:
  protocol: intra-holdout
  test_per_class: 819
  validation_share: 0.1
input:
  fs: 125
  segmentation: kachuee
model:
  name: mansar
train:
  epochs: 1000
  # The study gives neither a batch size nor its rule for lowering the rate and stopping.
  batch_size: 32
  optimizer: adam
  lr: 1e-3
  schedule: plateau
  plateau_patience: 3
  patience: 5
  precision: fp32
budgets:
  cpu:
    budget_note: Each network trains on 100,000 sampled beats, about one epoch, under a one-cycle schedule.
    train:
      epochs: 2
      epoch_beats: 50000
      schedule: one-cycle
      patience: null
      validation_beats: 1000
      precision: auto
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [208, 209, 217], first_s: 30}
    train: {epochs: 1, epoch_beats: 32}
