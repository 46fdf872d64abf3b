format_version: 1
title: A tiny run with auxiliary outputs on simulated patients
data: {databases: [simulated], records: [sim00, sim01, sim02, sim03], first_s: 60}
split: {protocol: patient-fixed, test: [sim03], validation_by: beat}
input: {fs: 250, baseline: true, recentre: true, style: context, tachogram: true, pool: 8, size: 32}
model: {name: resnet-compact, stem_filters: 4, widths: [4, 4, 4], hidden: 16}
train: {epochs: 3, epoch_beats: 1920, batch_size: 16, lr: 0.01, sampler: record, precision: fp32,
        findings: true, made_up_share: 0.3, made_up_records: 20, calibrate: true}
