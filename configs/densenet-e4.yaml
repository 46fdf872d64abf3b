extends: densenet-e3
title: "DenseNet study, E4: trained on INCART, tested on SVDB 873"
description: >-
  densenet-e3, starting from densenet-e2.
transfer:
  source: densenet-e2
