extends: densenet-e1
title: "DenseNet study, E2: 5-fold on INCART"
description: >-
  densenet-e1 on lead II of INCART.
data:
  databases: [incartdb]
  exclude: []
budgets:
  cpu:
    budget_note: >-
      Not the study's size: the stride-2 stem, one whole fold of five, and 8,000 sampled beats
      under a one-cycle schedule, from whichever records are at hand.
    data.allow_partial: true
    train: {epochs: 4, epoch_beats: 2000, validation_beats: 200}
  smoke:
    data: {records: [I03, I52], allow_partial: true}
