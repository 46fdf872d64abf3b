extends: densenet-e5
title: "DenseNet study, E6: from INCART, fine-tuned on five SVDB records"
description: >-
  densenet-e5, starting from densenet-e2.
transfer:
  source: densenet-e2
