extends: densenet-e7
title: "DenseNet study, E8: trained on INCART, tested on EDB e0121"
description: >-
  densenet-e7, starting from densenet-e2.
transfer:
  source: densenet-e2
