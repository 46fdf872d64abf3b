extends: mansar-mitbih
title: "1D transfer study: Cin-MIT-BIH-FT, beside its two networks without transfer"
description: >-
  A frozen Mansar base from mansar-cinc2017 under a new Baber head, which trains on MIT-BIH.
sweep:
  analyse: false
  metric: accuracy
  factors:
    network:
      mansar: {}
      baber: {model.name: baber}
      Cin-MIT-BIH-FT:
        transfer: {source: mansar-cinc2017, head: baber, freeze: all}
