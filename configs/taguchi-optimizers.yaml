extends: taguchi-raw
title: "Taguchi study: SGD, Adam and RMSProp"
description: >-
  The three optimisers at a rate of 0.001, on the raw and on the denoised beats.
sweep:
  metric: accuracy
  analyse: false
  factors:
    beats:
      raw: {input.denoise: none, model.row: 21}
      denoised: {input.denoise: db8, model.row: 10}
    train.optimizer: [sgd, adam, rmsprop]
budgets:
  cpu:
    budget_note: >-
      One fold of ten, the small network of row 3 in place of rows 21 and 10, and 6,000 sampled
      beats a trial (a quarter of an epoch) under a one-cycle schedule that peaks at the study's rate.
    train: {epochs: 1, epoch_beats: 6000, lr: 1e-3, validation_beats: 300}
    sweep.factors.beats:
      raw: {input.denoise: none, model.row: 3}
      denoised: {input.denoise: db8, model.row: 3}
  smoke:
    sweep.factors.beats:
      raw: {input.denoise: none, model.row: 3}
      denoised: {input.denoise: db8, model.row: 3}
