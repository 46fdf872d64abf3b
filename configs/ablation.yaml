extends: context-images
title: What each part of the method adds, on development patients
description: >-
  Three patient-wise folds over DS1 and the SVDB patients that no other recipe tests on. Only DS1
  is trained on, so SVDB shows how a method carries over to another database. DS2 is not read.
data:
  databases: [mitdb, svdb]
  records: [
    DS1, 800, 802, 807, 810, 812, 821, 822, 825, 826, 828, 829, 840, 841, 845, 849, 852, 855, 856,
    857, 859, 861, 867, 868, 869, 871, 872, 876, 879, 880, 881, 884, 887, 888, 889, 891, 892]
split:
  protocol: patient-kfold
  folds: 3
  test: []
  validation_share: 0.005
  validation_by: beat
input: {size: 64, line_width: 1}
model: {name: small-cnn}
train: {epochs: 2, epoch_beats: 32000, synthetic_records: 300, validation_beats: 100}
sweep:
  analyse: false
  metric: macro_f1_nsv
  repeats: 3
  factors:
    method:
      context image: {train.synthetic_share: 0, data.extra_leads: false, input.tachogram: false}
      and synthetic recordings: {data.extra_leads: false, input.tachogram: false}
      and the second lead: {input.tachogram: false}
      and the tachogram: {}
budgets:
  smoke:
    data.records: [101, 106, 118, 208, 209, 223, 800]
    split: {max_folds: 1, validation_share: 0.05}
    train: {epochs: 1, epoch_beats: 16}
    sweep.repeats: 1
