title: The bundled weights
description: >-
  A small residual network on context images of patients, healthy people, exercise tests and
  hand-held recordings. Beside each beat's class it learns to know artefacts, AF, VT and pacing.
data:
  databases: [mitdb, svdb, incartdb, edb, qtdb, stdb, nsrdb, ltafdb]
  weak: [cinc2017, vfdb, ludb, chapman, challenge2015]
  rhythms: [ltafdb, nsrdb]
  exclude: [cinc2017/held-out, vfdb/held-out, ludb/held-out, chapman/held-out, challenge2015/held-out,
            cinc2017/development, vfdb/development, ludb/development, chapman/development, challenge2015/development]
  extra_leads: true
  most_leads: 3
  allow_partial: true
split:
  protocol: patient-fixed
  validation: [development]
  test: [held-out]
input:
  fs: 250
  baseline: true
  recentre: true
  before_s: 0.32
  after_s: 0.45
  style: context
  tachogram: true
  local_rr_beats: 8
  pool: 48
  size: 96
model:
  name: resnet-compact
train:
  epochs: 15
  epoch_beats: 128000
  batch_size: 64
  optimizer: adamw
  lr: 3e-3
  weight_decay: 0.05
  schedule: one-cycle
  sampler: record
  findings: true
  class_mix: {N: 0.44, S: 0.15, V: 0.15, F: 0.01, AF: 0.1, VT: 0.025, paced: 0.03, artefact: 0.045, other: 0.05}
  hard_normals: 5
  synthetic_share: 0.27
  synthetic_records: 8000
  weak_share: 0.23
  noisy_share: 0.11
  noisy_records: 3500
  calibrate: true
  validation_beats: 2000
  augment: {shift_s: 0.016, stretch: 0.15, gain: 0.3, flip_share: 0.5, noise_share: 0.35, noise_level: 0.08, hum: true}
budgets:
  cpu: {}
  continued:
    budget_note: Training continues from earlier weights, which transfer.source names.
    transfer: {source: bundled, score_source: false}
    train: {epochs: 7, lr: 1.5e-3, synthetic_records: 6000, noisy_records: 3000}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data:
      records: [mitdb/107, mitdb/111, mitdb/208, 209, 210, 800, 803, I03, e0103, sele0121, 300, A00001, A00004, 418, ludb/8, JS00002, t112s]
      rhythms: []
      first_s: 20
    train: {epochs: 2, epoch_beats: 128, synthetic_records: 12, noisy_records: 4}
