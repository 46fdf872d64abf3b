extends: densenet-e1
title: "DenseNet study, E1 with and without its class weights"
description: >-
  The study samples the classes equally and also weights the loss, so the small classes are
  favoured twice. This compares that with the sampler alone.
sweep:
  analyse: false
  metric: macro_f1
  factors:
    balance:
      sampler: {train.class_weights: false}
      sampler and class weights: {train.class_weights: true}
budgets:
  cpu:
    budget_note: >-
      Far from the study's size: images of 64×64 pixels, the stride-2 stem, one whole fold of five,
      and 12,000 sampled beats a trial under a one-cycle schedule.
    input.size: 64
    train: {epochs: 1, epoch_beats: 12000, class_mix: {N: 1, S: 1, V: 1, F: 1}}
  smoke:
    input.size: 32
