extends: transfer-svdb
title: From MIT-BIH to SVDB, with every patient tested once
description: >-
  The fine-tuning of transfer-svdb with all labelled patients, in three patient-wise folds.
sweep: null
split: {protocol: patient-kfold, folds: 3}
transfer.score_source: true
train: {lr: 1e-3, loss: en, synthetic_share: 0.85}
