extends: taguchi-raw
title: "Taguchi study: four classes, without F"
description: >-
  taguchi-raw without the fusion beats. For the study's denoised form of it, add input.denoise=db8
  and model.row=10.
data:
  classes: [N, S, V, Q]
budgets:
  cpu:
    budget_note: >-
      The whole set at full size, but one fold of ten, and one epoch under a one-cycle schedule
      that peaks at twice the study's rate.
    train: {epochs: 1, validation_beats: 300}
