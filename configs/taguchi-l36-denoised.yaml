extends: taguchi-l36
title: "Taguchi study: the L36 search on denoised beats"
description: >-
  taguchi-l36 after db8 wavelet denoising.
input:
  denoise: db8
budgets:
  smoke:
    # The array itself is tried by taguchi-l36.
    sweep: {array: null, factors: {}, repeats: 2}
