extends: densenet-e1
title: "DenseNet study, E1 in 1D: 5-fold on MIT-BIH"
description: >-
  densenet-e1 with the network's 1D form, which gets the samples in place of their picture.
input:
  # A plot fills its image whatever the beat's size, so the samples are scaled likewise.
  scaling: minmax
model:
  name: densenet1d
train:
  augment: {}
budgets:
  cpu:
    budget_note: >-
      Not the study's size: the stride-2 stem, one whole fold of five, and 80,000 sampled beats under
      a one-cycle schedule, all as in densenet-e1's cpu budget.
