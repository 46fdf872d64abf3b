title: "DenseNet study, E3: trained on MIT-BIH, tested on SVDB 873"
description: >-
  The model of densenet-e1, unchanged, on one record of another database.
data:
  databases: [svdb]
  records: [873]
split:
  protocol: test-only
transfer:
  source: densenet-e1
train:
  epochs: 0
budgets:
  cpu:
    data.allow_partial: true
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {first_s: 15, allow_partial: true}
