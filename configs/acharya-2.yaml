extends: acharya-1
title: "Acharya re-evaluation 2: intra-patient, without SMOTE"
description: >-
  acharya-1 on the beats as they come, nine in ten of them N.
train:
  smote: false
budgets:
  cpu:
    budget_note: >-
      The whole data, but 20 epochs in place of 110, in batches of 128 under a one-cycle schedule
      that peaks at 0.03.
    train.epochs: 20
