title: "ECGDL: the same patients against new ones"
description: >-
  The form task on MIT-BIH's beats of 0.72 s, in folds of beats and in folds of patients. The study
  also ran it with data.databases=svdb and incartdb.
data:
  databases: [mitdb]
  task: form
split: {protocol: patient-kfold, folds: 10, validation_by: fold}
input: {scaling: zscore, before_s: 0.36, after_s: 0.36}
train: {epochs: 100, patience: 15, batch_size: 128, optimizer: adam, lr: 1e-4, precision: fp32}
sweep:
  analyse: false
  factors:
    network:
      acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360}
      resnet1d: {model.name: resnet1d, input.fs: 250}
      gruattnet: {model.name: gruattnet, input.fs: 500}
      rtacnn: {model.name: rtacnn, input.fs: 300, train.loss: en}
    folds:
      intra-patient: {split.protocol: intra-kfold}
      inter-patient: {split.protocol: patient-kfold}
budgets:
  cpu:
    budget_note: >-
      All ten folds, but two of the four networks. A fold has 96,000 sampled beats for acharya and
      24,000 for resnet1d, in fixed shares of the classes and batches of 64, under a one-cycle
      schedule that peaks at 0.003.
    train:
      epochs: 1
      patience: null
      batch_size: 64
      lr: 3e-3
      schedule: one-cycle
      sampler: class
      class_mix: {N: 0.75, SVEB: 0.1, VEB: 0.15}
      validation_beats: 200
    sweep.factors.network:
      acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360, train.epoch_beats: 96000}
      resnet1d: {model.name: resnet1d, input.fs: 250, train.epoch_beats: 24000}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [200, 208, 209, 223, 232, 233], first_s: 20}
    split: {folds: 3, max_folds: 1}
    train: {epochs: 1, epoch_beats: 8}
    sweep.factors.network:
      acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360}
