extends: densenet-e5
title: "DenseNet study, E9: from MIT-BIH, fine-tuned on five EDB records"
data:
  databases: [edb]
  records: [e0103, e0121, e0202, e0413, e0614]
budgets:
  cpu:
    budget_note: >-
      Not the study's size: the stride-2 stem, one fold of five, and 3,000 sampled beats under a
      one-cycle schedule, from whichever records are at hand.
    train.epoch_beats: 1000
  smoke:
    data: {records: [e0103, e0121], allow_partial: true}
