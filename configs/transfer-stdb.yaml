title: From MIT-BIH to exercise tests
description: >-
  The model of inter-patient before and after fine-tuning on exercise tests, scored on other
  patients' tests. Its score on DS2 shows what it forgot.
data:
  databases: [stdb]
  extra_leads: true
  allow_partial: true
split:
  protocol: patient-fixed
  test: [held-out]
  validation_share: 0.02
  validation_by: beat
transfer:
  source: inter-patient
  retention: [mitdb/DS2]
train:
  epochs: 4
  epoch_beats: 4800
  batch_size: 64
  optimizer: adamw
  lr: 3e-4
  weight_decay: 0.05
  schedule: one-cycle
  sampler: sqrt
  hard_normals: 3
  rehearsal_share: 0.7
  augment: {shift_s: 0.012, stretch: 0.1, gain: 0.2}
  validation_beats: 300
budgets:
  cpu: {}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [300, 302, 305], first_s: 20}
    transfer.retention: [mitdb/100]
    train: {epochs: 1, epoch_beats: 16}
