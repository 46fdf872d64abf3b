extends: taguchi-raw
title: "Taguchi study, experiment 1: denoised beats"
description: >-
  taguchi-raw after db8 wavelet denoising, with the study's best network for it (row 10).
input:
  denoise: db8
model:
  row: 10
budgets:
  cpu:
    budget_note: >-
      The whole set at full size, but one fold of ten, and 8,000 sampled beats (a third of an
      epoch) under a one-cycle schedule that peaks at twice the study's rate.
    train: {epochs: 1, epoch_beats: 8000, validation_beats: 300}
