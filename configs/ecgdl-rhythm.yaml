extends: ecgdl-form
title: "ECGDL: the reduced rhythm task on MIT-BIH, in patient-wise folds"
description: >-
  Sinus rhythm, atrial fibrillation and other rhythms in sliding windows, with the study's four
  networks and the compact DenseNet on a picture of the same window. The study also ran it with
  data.databases=afdb and ltafdb.
data:
  task: reduced-rhythm
sweep:
  factors:
    segments:
      windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
      windows 10 s: {input: {segmentation: sliding, length_s: 10}}
    network:
      acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360}
      resnet1d: {model.name: resnet1d, input.fs: 250}
      gruattnet: {model.name: gruattnet, input.fs: 500}
      rtacnn: {model.name: rtacnn, input.fs: 300, train.loss: en}
      plot DenseNet: {model.name: densenet-compact, input.line_width: 1}
  also:
    # Each beat takes the rhythm that it stands in. Its picture sees further than a window does.
    context DenseNet: &context
      model.name: densenet-compact
      input: {baseline: true, recentre: true, before_s: 0.32, after_s: 0.45, style: context,
              tachogram: true, size: 96}
      train.augment: {shift_s: 0.012, stretch: 0.15, gain: 0.3, flip_share: 0.5}
budgets:
  cpu:
    budget_note: >-
      Five folds in place of ten, with one size of window and one of the study's networks. Each fold
      trains on 9,600 sampled segments, in equal shares of the classes and batches of 64, under a
      one-cycle schedule that peaks at 0.003. The context images have 64×64 pixels, and those of
      windows 96×96.
    split.folds: 5
    train: {epoch_beats: 9600, class_mix: {}}
    sweep.factors:
      segments:
        windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
      network:
        resnet1d: {model.name: resnet1d, input.fs: 250}
        plot DenseNet: {model.name: densenet-compact, input: {size: 96, line_width: 1}}
    sweep.also:
      context DenseNet: {<<: *context, input.size: 64, input.line_width: 1}
  smoke:
    data: {records: [100, 200, 202, 203, 210, 221], first_s: 30}
    sweep.factors:
      segments:
        windows 10 s: {input.segmentation: sliding}
        episodes: {input: {segmentation: episode, length_s: 5}}
      network:
        plot DenseNet: {model.name: densenet-compact}
    sweep.also:
      context DenseNet: *context
