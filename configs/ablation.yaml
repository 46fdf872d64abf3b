extends: inter-patient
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
train: {epochs: 2, epoch_beats: 32000}
