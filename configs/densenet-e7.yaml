extends: densenet-e3
title: "DenseNet study, E7: trained on MIT-BIH, tested on EDB e0121"
data:
  databases: [edb]
  records: [e0121]
