title: From MIT-BIH to a hand-held device
description: >-
  The model of inter-patient, unchanged and fine-tuned on 10, 100 and 1,000 hand-held recordings
  that have one label each. Its score on DS2 shows what it forgot.
data:
  databases: []
  weak: [cinc2017]
  allow_partial: true
split:
  protocol: patient-fixed
  test: [held-out]
  validation_share: 0.02
  # Validation patients would be labelled patients that the count leaves out.
  validation_by: beat
transfer:
  source: inter-patient
  score_source: false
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
sweep:
  analyse: false
  metric: accuracy
  factors:
    labelled recordings:
      unchanged: {train.epochs: 0}
      "10": {split.labelled_patients: 10, train.epoch_beats: 640}
      "100": {split.labelled_patients: 100, train.epoch_beats: 2400}
      "1000": {split.labelled_patients: 1000}
budgets:
  cpu: {}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [A00001, A00002, A00004, A03001, A03002], first_s: 20}
    transfer.retention: [mitdb/100]
    train: {epochs: 1, epoch_beats: 16}
    sweep.factors:
      labelled recordings:
        unchanged: {train.epochs: 0}
        "2": {split.labelled_patients: 2}
