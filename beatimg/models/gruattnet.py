"""GRUAttNet, which won the CPSC 2018, at 500 Hz in the one-lead form of ECGDL (Merdjanovska and
Rashkovska, 2023)."""

from collections import OrderedDict

import torch
from torch import nn

from beatimg.models.network import Network, Shape, glorot

_WIDTH, _BLOCKS, _SLOPE, _DROPOUT = 12, 5, 0.3, 0.1


class AttendingGru(nn.Module):
    """A bidirectional GRU, whose states are averaged with weights softmax(u·tanh(Wh + b))."""

    def __init__(self) -> None:
        super().__init__()
        self.gru = nn.GRU(_WIDTH, _WIDTH, batch_first=True, bidirectional=True)
        self.score = nn.Sequential(
            nn.Linear(2 * _WIDTH, 2 * _WIDTH), nn.Tanh(), nn.Linear(2 * _WIDTH, 1, bias=False)
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        states = self.gru(x.transpose(1, 2).float())[0]
        return (self.score(states).softmax(1) * states).sum(1)


def gruattnet(num_classes: int, shape: Shape) -> Network:
    layers: OrderedDict[str, nn.Module] = OrderedDict()
    for k in range(_BLOCKS):
        layers[f"block{k + 1}"] = nn.Sequential(
            nn.Conv1d(_WIDTH if k else shape[0], _WIDTH, 3, padding=1),
            nn.LeakyReLU(_SLOPE),
            nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1),
            nn.LeakyReLU(_SLOPE),
            nn.Conv1d(_WIDTH, _WIDTH, 24, 2, padding=12),
            nn.LeakyReLU(_SLOPE),
            nn.Dropout(_DROPOUT),
        )
    head = nn.Sequential(
        AttendingGru(),
        nn.BatchNorm1d(2 * _WIDTH),
        nn.LeakyReLU(_SLOPE),
        nn.Dropout(_DROPOUT),
        nn.Linear(2 * _WIDTH, num_classes),
    )
    return Network(nn.Sequential(layers), head, glorot)
