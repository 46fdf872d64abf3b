format_version: 1
title: A tiny run on simulated patients
data: {databases: [simulated], records: [sim00, sim01, sim02, sim03], first_s: 60}
split: {protocol: patient-fixed, test: [sim03], validation_by: beat}
input: {fs: 250, baseline: true, recentre: true, style: context, tachogram: true, pool: 8, size: 32}
model: {name: densenet-compact, stem_stride: 2, stem_filters: 4, growth: [2, 2, 2],
        transitions: [4, 4, 4], hidden: 16}
train: {epochs: 2, epoch_beats: 960, batch_size: 16, lr: 0.01, sampler: class, precision: fp32}
