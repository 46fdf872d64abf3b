extends: context-images
title: Six encodings and a 1D network, trained on DS1 and tested on DS2
description: >-
  The compact DenseNet on each encoding and on the traces themselves, for the lone beat and for its
  context, with three seeds. All get the same beats, sampler, augmentation and number of steps.
data.extra_leads: false
# A lone beat can have neither pooling nor synthetic rhythms, so no network gets them.
input: {pool: 0, size: 64, line_width: 1}
train: {synthetic_share: 0, epoch_beats: 6400}
sweep:
  analyse: false
  metric: macro_f1_nsv
  repeats: 3
  curve: encoding
  factors:
    style:
      context: {}
      # Only the 1D network reads the scaling. An image is scaled by its encoding.
      lone beat: {input: {style: plot, scaling: minmax}}
    encoding:
      line: {}
      scalogram: {input.encoding: scalogram}
      spectrogram: {input.encoding: spectrogram}
      gaf: {input.encoding: gaf}
      mtf: {input.encoding: mtf}
      recurrence: {input.encoding: recurrence}
      1D: &signals
        input.points: 256
        model:
          name: densenet1d
          stem_stride: 2
          stem_filters: 32
          growth: [8, 16, 16]
          transitions: [32, 64, 64]
          hidden: 128
          dropout: 0.2
budgets:
  smoke:
    data: {records: [208, 223, 200], first_s: 10}
    input.size: 32
    train: {epochs: 1, epoch_beats: 8}
    sweep.repeats: 1
    sweep.factors:
      encoding: {gaf: {input.encoding: gaf}, 1D: *signals}
