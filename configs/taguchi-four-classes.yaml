extends: taguchi-raw
title: "Taguchi study: four classes, without F"
description: >-
  taguchi-raw without the fusion beats. For the study's denoised form of it, add input.denoise=db8
  and model.row=10.
data:
  classes: [N, S, V, Q]
