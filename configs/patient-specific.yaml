extends: context-images
title: Adapted to each DS2 patient on the first five minutes
description: >-
  The model of context-images, fine-tuned for each DS2 record. Half of the sampled beats come from
  DS1, so that it keeps the classes that the five minutes lack.
data:
  extra_leads: false
split:
  protocol: patient-specific
  adapt_s: 300
  validation_share: 0.002
transfer:
  source: context-images
train:
  epochs: 1
  epoch_beats: 3200
  lr: 1e-3
  own_share: 0.5
  synthetic_share: 0
budgets:
  smoke:
    data.records: [208, 209, 200, 233]
    split: {adapt_s: 10, validation_share: 0.1}
    train: {epochs: 1, epoch_beats: 16}
