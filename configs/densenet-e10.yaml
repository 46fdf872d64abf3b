extends: densenet-e9
title: "DenseNet study, E10: from INCART, fine-tuned on five EDB records"
description: >-
  densenet-e9, starting from densenet-e2.
transfer:
  source: densenet-e2
