extends: densenet-e2
title: "DenseNet study, E2 in 1D: 5-fold on INCART"
description: >-
  densenet-e2 with the network's 1D form, as in densenet-e1-1d.
input:
  scaling: minmax
model:
  name: densenet1d
train:
  augment: {}
