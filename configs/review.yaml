title: What a few answers a patient gain
description: >-
  The bundled weights label patients that they never saw. The reference labels then answer the
  questions of beatimg.Review, in a person's place. Nothing is trained.
data:
  databases: [svdb, stdb]
  records: [held-out]
review:
  answers: [0, 5, 10, 20, 50]
budgets:
  cpu: {}
  smoke:
    budget_note: A smoke run only shows that the recipe works. Its scores mean nothing.
    data: {databases: [simulated], records: [sim00, sim01], first_s: 40}
    review: {answers: [0, 2, 4], headline: 4, wrong_one_in: 2}
