extends: ecgdl-rhythm
title: "ECGDL's method on CinC 2017: one rhythm for each recording"
description: >-
  The reduced rhythm task on the first ten seconds of each recording, and on windows that vote.
  The study has no such experiment: ecgdl-recordings is its own.
data:
  databases: [cinc2017]
sweep:
  factors:
    segments:
      sequence 10 s: {input: {segmentation: sequence, length_s: 10}}
      windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
budgets:
  cpu:
    budget_note: >-
      Five folds in place of ten, of whichever records are at hand, with one of the study's
      networks. Each fold trains on 3,200 sampled sequences or 9,600 windows or beats, in equal shares
      of the classes and batches of 64, under a one-cycle schedule that peaks at 0.003.
    data.allow_partial: true
    train.sampler: class
    sweep.factors:
      segments:
        sequence 10 s: {input.segmentation: sequence, train.epoch_beats: 3200}
        windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
      network:
        resnet1d: {model.name: resnet1d, input.fs: 250}
  smoke:
    data:
      records: [A00001, A00002, A00003, A00004, A00005, A00008, A00009, A00013, A00017]
      first_s: 10
    sweep.factors:
      segments:
        sequence 10 s: {input.segmentation: sequence}
        windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
      network:
        acharya: {model.name: acharya, input.fs: 360}
