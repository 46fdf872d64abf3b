extends: context-images
title: Images against signals, on the same beats and splits
description: >-
  Each network gets the same beats, sampler, augmentation and number of steps. "context 1D" gets
  the four traces of the context image as numbers, so it shows what the picture itself adds.
data:
  exclude: [paced]
  extra_leads: false
# A lone beat can have neither pooling nor synthetic rhythms, so no network gets them.
input.pool: 0
train: {synthetic_share: 0, epoch_beats: 12800}
sweep:
  analyse: false
  metric: macro_f1_nsv
  factors:
    protocol:
      inter-patient: {}
      intra-patient:
        split: {protocol: intra-holdout, train: [], test: [], validation_share: 0.05}
    network:
      context image: {}
      context 1D:
        input.points: 256
        model: &compact-1d
          name: densenet1d
          stem_stride: 2
          stem_filters: 32
          growth: [8, 16, 16]
          transitions: [32, 64, 64]
          hidden: 128
          dropout: 0.2
      plot image:
        input.style: plot
      plot 1D:
        input: {style: plot, points: 256, scaling: minmax}
        model: *compact-1d
budgets:
  cpu:
    budget_note: Each network trains on 38,400 sampled beats, three tenths of the recipe's own number.
    train: {epochs: 3, validation_beats: 1000}
  smoke:
    data: {records: [101, 208, 209, 223, 100, 200, 232], first_s: 10}
    train: {epochs: 1, epoch_beats: 64}
