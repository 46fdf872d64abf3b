extends: densenet-e1
title: "DenseNet study, E5: from MIT-BIH, fine-tuned on five SVDB records"
description: >-
  The convolutions of densenet-e1 under new linear layers, in stratified intra-patient folds.
data:
  databases: [svdb]
  records: [800, 828, 849, 867, 873]
  exclude: []
transfer:
  source: densenet-e1
  head: new
budgets:
  cpu:
    budget_note: >-
      Not the study's size: the stride-2 stem, one fold of five, and 6,000 sampled beats under a
      one-cycle schedule.
    data.allow_partial: true
    train:
      epochs: 3
      epoch_beats: 2000
      class_mix: {N: 0.7, S: 0.13, V: 0.15, F: 0.02}
      validation_beats: 200
  smoke:
    data: {records: [800, 873], first_s: 15}
