extends: context-images
title: From MIT-BIH to SVDB patients never seen
description: >-
  The model of context-images unchanged, fine-tuned, and the same network trained from scratch,
  with the labels of 1, 5, 15 and all of the SVDB patients outside the test set.
data:
  databases: [svdb]
split:
  protocol: patient-holdout
  train: []
  test: []
  test_share: 0.3
  validation_share: 0.02
  # Validation patients would be labelled patients that the count leaves out.
  validation_by: beat
transfer:
  source: context-images
  score_source: false
train:
  epochs: 10
  class_mix: {N: 0.7, S: 0.15, V: 0.149, F: 0.001}
  synthetic_records: 1000
  validation_beats: 1000
sweep:
  analyse: false
  metric: macro_f1_nsv
  curve: labelled patients
  factors:
    labelled patients:
      "1": {split.labelled_patients: 1}
      "5": {split.labelled_patients: 5}
      "15": {split.labelled_patients: 15}
      all: {}
    start:
      unchanged: {train.epochs: 0, split.labelled_patients: null}
      fine-tuned:
        train: {lr: 1e-3, loss: en, synthetic_share: 0.85}
      from scratch: {transfer.source: null}
budgets:
  cpu:
    budget_note: Each network trains on 192,000 sampled beats, from whichever records are at hand.
    data.allow_partial: true
    train.validation_beats: 300
  smoke:
    data: {records: [800, 802, 803, 804, 821, 822], first_s: 30}
    split.validation_share: 0.1
    train: {epochs: 1, epoch_beats: 16}
