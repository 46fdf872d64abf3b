title: Fine-tuning
description: >-
  The defaults of `beatimg finetune`, which puts your data in place of the simulated patients.
budget: custom
data:
  databases: [simulated]
split:
  protocol: intra-holdout
  test_share: 0.25
  validation_share: 0.05
  validation_by: beat
transfer:
  source: bundled
  allow_seen_patients: true
train:
  epochs: 4
  epoch_beats: 640
  batch_size: 64
  optimizer: adamw
  lr: 1e-3
  weight_decay: 0.05
  schedule: one-cycle
  sampler: sqrt
  hard_normals: 5
  rehearsal_share: 0.4
  augment: {shift_s: 0.012, stretch: 0.1, gain: 0.2}
  validation_beats: 500
budgets:
  cpu: {}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data.first_s: 10
    train: {epochs: 1, epoch_beats: 64}
