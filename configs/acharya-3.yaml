extends: acharya-1
title: "Acharya re-evaluation 3: DS1 to DS2, with SMOTE"
description: >-
  acharya-1 tested on patients that it never saw. A fifth of DS1's beats serve for validation.
split:
  protocol: patient-fixed
  train: [DS1]
  test: [DS2]
  validation_by: beat
budgets:
  cpu:
    budget_note: >-
      The whole data, but 5 epochs in place of 110, in batches of 128 under a one-cycle schedule
      that peaks at 0.03.
    train.epochs: 5
