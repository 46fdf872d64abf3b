extends: taguchi-raw
title: "Taguchi study: the L36 search over twelve factors"
description: >-
  The study's 36 networks on the raw beats, five times each in ten folds, with
  the analysis of their effects.
sweep:
  array: L36
  repeats: 5
  metric: accuracy
  factors:
    model.conv1_kernel: [11, 15, 20]
    model.conv1_filters: [48, 96]
    model.conv1_stride: [4, 6, 8]
    model.conv1_padding: [1, 2]
    model.pool1_kernel: [3, 5]
    model.pool1_stride: [2, 3]
    model.conv2_kernel: [5, 7]
    model.conv2_filters: [128, 256]
    model.conv2_stride: [1, 2]
    model.conv2_padding: [2, 3, 4]
    model.pool2_kernel: [2, 3]
    model.pool2_stride: [2, 3]
budgets:
  cpu:
    budget_note: >-
      Very little training: each row runs once, on 2,240 beats, a tenth of one epoch of the
      study's training set, and is scored on about 700. That ranks how fast the networks start to
      learn, and not how good they become.
    data.keep: {N: 0.025, S: 0.25, V: 0.25, F: 0.25, Q: 0.25}
    train: {epochs: 1, epoch_beats: 2240, validation_beats: null}
    sweep.repeats: 1
  smoke:
    data: {first_s: 10}
    input.size: 200
    train: {epoch_beats: 2, batch_size: 2}
    sweep.repeats: 1
