extends: context-images
title: Plot images, trained on DS1 and tested on DS2
description: >-
  context-images with the papers' picture of a lone beat, to show what the context adds.
input:
  style: plot
train:
  # A lone beat does not show the rhythm that synthetic recordings vary.
  synthetic_share: 0
