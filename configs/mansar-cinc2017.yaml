extends: mansar-mitbih
title: "1D transfer study: Mansar's CNN on CinC 2017"
description: >-
  Detected beats, each with its recording's rhythm label. It is the base of cin-mitbih-ft.
data:
  databases: [cinc2017]
  classes: [SINUS, AFIB, OTHER, NOISE]
split:
  protocol: patient-holdout
  test_per_class: null
  test_share: 0.1
budgets:
  cpu:
    budget_note: 100,000 sampled beats under a one-cycle schedule, from whichever records are at hand.
    data.allow_partial: true
  smoke:
    data.records: [A00001, A00002, A00003, A00004, A00005, A00008]
