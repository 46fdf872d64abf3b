extends: mansar-mitbih
title: "1D transfer study: MIT-BIH-FT, beside four networks without transfer"
description: >-
  A frozen Mansar base from mansar-mitbih under a new Baber head. Base and head have one test set.
sweep:
  analyse: false
  metric: accuracy
  factors:
    network:
      mansar: {}
      baber: {model.name: baber}
      jun1d: {model.name: jun1d}
      resnet20: {model.name: resnet20}
      MIT-BIH-FT:
        transfer: {source: mansar-mitbih, head: baber, freeze: all, score_source: false}
