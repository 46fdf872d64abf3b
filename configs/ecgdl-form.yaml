title: "ECGDL: the form task on MIT-BIH, in patient-wise folds"
description: >-
  The study's four networks on its four segmentations, and our context DenseNet on the folds of
  its beats. The study also ran it with data.databases=svdb and incartdb.
data:
  databases: [mitdb]
  task: form
split: {protocol: patient-kfold, folds: 10, validation_by: fold}
input: {scaling: zscore}
train: {epochs: 100, patience: 15, batch_size: 128, optimizer: adam, lr: 1e-4, precision: fp32}
sweep:
  analyse: false
  factors:
    segments:
      beats 0.72 s: {input: {before_s: 0.36, after_s: 0.36}}
      beats 2.4 s: {input: {before_s: 1.2, after_s: 1.2}}
      windows 2.5 s: {input: {segmentation: sliding, length_s: 2.5}}
      windows 10 s: {input: {segmentation: sliding, length_s: 10}}
    network:
      acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360}
      resnet1d: {model.name: resnet1d, input.fs: 250}
      gruattnet: {model.name: gruattnet, input.fs: 500}
      rtacnn: {model.name: rtacnn, input.fs: 300, train.loss: en}
  also:
    context DenseNet: &context
      model.name: densenet-compact
      data.extra_leads: true
      input: {baseline: true, recentre: true, before_s: 0.32, after_s: 0.45, style: context,
              tachogram: true, pool: 48, size: 96}
      train: {epochs: 10, epoch_beats: 19200, patience: null, batch_size: 64, optimizer: adamw,
              lr: 3e-3, weight_decay: 0.05, schedule: one-cycle, sampler: record,
              class_mix: {N: 0.65, SVEB: 0.15, VEB: 0.2}, synthetic_share: 0.6, synthetic_records: 500,
              augment: {shift_s: 0.012, stretch: 0.15, gain: 0.3, flip_share: 0.5}}
budgets:
  cpu:
    budget_note: >-
      All ten folds, but only the study's best segmentation. The slower a network, the less it
      trains: a fold has 64,000 sampled beats for acharya, 16,000 for resnet1d and gruattnet, 6,400
      for rtacnn and 38,400 of 64×64 pixels for the DenseNet. They are sampled in fixed shares of the
      classes, in batches of 64 under a one-cycle schedule that peaks at 0.003.
    train:
      epochs: 1
      patience: null
      batch_size: 64
      lr: 3e-3
      schedule: one-cycle
      sampler: record
      class_mix: {N: 0.65, SVEB: 0.15, VEB: 0.2}
      validation_beats: 200
      precision: auto
    sweep.factors:
      segments:
        beats 2.4 s: {input: {before_s: 1.2, after_s: 1.2}}
      network:
        acharya: {model: {name: acharya, slope: 0.3}, input.fs: 360, train.epoch_beats: 64000}
        resnet1d: {model.name: resnet1d, input.fs: 250, train.epoch_beats: 16000}
        gruattnet: {model.name: gruattnet, input.fs: 500, train.epoch_beats: 16000}
        rtacnn: {model.name: rtacnn, input.fs: 300, train.loss: en, train.epoch_beats: 6400}
    sweep.also:
      context DenseNet:
        <<: *context
        input.size: 64
        input.line_width: 1
        train.epochs: 1
        train.epoch_beats: 38400
        train.synthetic_records: 200
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {records: [200, 208, 209, 223, 232, 233], first_s: 20}
    split: {folds: 3, max_folds: 1}
    train: {epochs: 1, epoch_beats: 8}
    sweep.factors:
      segments: {as listed: {}}
      network:
        acharya, beats 0.72 s: {model.name: acharya, input: {fs: 360, before_s: 0.36, after_s: 0.36}}
        resnet1d, windows 10 s: {model.name: resnet1d, input.segmentation: sliding}
        gruattnet, windows 2.5 s:
          {model.name: gruattnet, input: {fs: 500, segmentation: sliding, length_s: 2.5}}
        rtacnn, beats 2.4 s:
          {model.name: rtacnn, train.loss: en, input: {fs: 300, before_s: 1.2, after_s: 1.2}}
    sweep.also:
      context DenseNet:
        {<<: *context, train.epochs: 1, train.epoch_beats: 8, train.synthetic_records: 2}
