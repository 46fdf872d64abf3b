title: "ECGDL: the rhythm task on ARR10000 and PTB-XL"
description: >-
  One of six rhythms for each recording, with the study's four networks on whole sequences and on
  windows that vote. PTB-XL has its own folds. For the study's other recording-level results, set
  data.task to form.
data:
  task: rhythm
split: {protocol: patient-kfold, folds: 10, validation_by: fold}
input: {scaling: zscore}
train: {epochs: 100, patience: 15, batch_size: 128, optimizer: adam, lr: 1e-4, precision: fp32}
sweep:
  analyse: false
  factors:
    database:
      ARR10000: {data: {databases: [chapman], records: [ARR10000]}}
      PTB-XL: {data.databases: [ptbxl-500], split.protocol: published-folds}
    segments:
      sequence 10 s: {input: {segmentation: sequence, length_s: 10}}
      windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
    network:
      acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360}
      resnet1d: {model.name: resnet1d, input.fs: 250}
      gruattnet: {model.name: gruattnet, input.fs: 500}
      rtacnn: {model.name: rtacnn, input.fs: 300, train.loss: en}
budgets:
  cpu:
    budget_note: >-
      One fold of ten, of whichever records are at hand, with PTB-XL at 100 Hz and one of the study's
      networks. It trains on 9,600 sampled windows, in equal shares of the classes and batches of 64,
      under a one-cycle schedule that peaks at 0.003.
    data.allow_partial: true
    split.max_folds: 1
    train: {epochs: 1, epoch_beats: 9600, patience: null, batch_size: 64, lr: 3e-3,
            schedule: one-cycle, sampler: class, precision: auto}
    sweep.factors:
      database:
        ARR10000: {data: {databases: [chapman], records: [ARR10000]}}
        PTB-XL: {data.databases: [ptbxl], split.protocol: published-folds}
      segments:
        windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
      network:
        resnet1d: {model.name: resnet1d, input.fs: 250}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    split: {folds: 3, max_folds: 1}
    train: {epochs: 1, epoch_beats: 8}
    sweep.factors:
      database:
        ARR10000:
          data: {databases: [chapman], records: [JS00001, JS00002, JS00004, JS00005, JS00006, JS00007]}
        PTB-XL:
          data: {databases: [ptbxl], records: [00001_lr, 00002_lr, 00003_lr, 00004_lr, 00005_lr]}
          split.protocol: published-folds
      segments:
        sequence 10 s: {input.segmentation: sequence}
      network:
        acharya: {model.name: acharya, input.fs: 360}
