extends: transfer-svdb
title: From MIT-BIH to EDB patients never seen
description: >-
  transfer-svdb on the European ST-T Database.
data:
  databases: [edb]
budgets:
  cpu:
    budget_note: Each network trains on 9,600 sampled beats, from whichever records are at hand.
    train: {epochs: 2, epoch_beats: 4800}
  smoke:
    data: {records: [e0103, e0114, e0121, e0808], allow_partial: true}
