title: "Acharya re-evaluation 1: intra-patient, with SMOTE"
description: >-
  Acharya's 1D CNN on 260 raw samples a beat, with a 60/20/20 split of the beats.
data:
  databases: [mitdb]
  exclude: [paced]
  classes: [N, S, V, F, Q]
split:
  protocol: intra-holdout
  test_share: 0.2
  validation_share: 0.2
input:
  fs: 360
  # 130 samples on each side.
  before_s: 0.361
  after_s: 0.361
model:
  name: acharya
  # That of Keras's LeakyReLU, in which the study ran.
  slope: 0.3
train:
  epochs: 110
  # The study gives no batch size.
  batch_size: 32
  optimizer: sgd
  lr: 0.003
  momentum: 0.7
  nesterov: true
  smote: true
  precision: fp32
budgets:
  cpu:
    budget_note: >-
      The whole data, but 14 epochs in place of 110, in batches of 128 under a one-cycle schedule
      that peaks at 0.03.
    train: {epochs: 14, batch_size: 128, lr: 0.03, schedule: one-cycle}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data.first_s: 20
    train: {epochs: 2, epoch_beats: 256}
