extends: context-images
title: Context images, trained on DS1 and tested on DS2
description: >-
  The compact DenseNet on context images, scored on MIT-BIH patients that it never saw. It has
  those parts of the bundled weights' method that need no other patients than DS1's.
data:
  most_leads: 2
input:
  local_rr_beats: 8
train:
  hard_normals: 5
