"""A convolutional encoder with dropout, and a decoder whose skip connections pass through attention gates."""

import torch
from torch import nn
from torch.nn import functional

# Each output depends on inputs no further away than this, which is a multiple of the two poolings.
REACH_PIXELS, STRIDE = 28, 4


def _convolutions(inputs: int, outputs: int) -> nn.Module:
    layers = (
        [nn.Conv2d(count, outputs, 3, padding=1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU()]
        for count in (inputs, outputs)
    )
    return nn.Sequential(*(layer for group in layers for layer in group))


class _AttentionUp(nn.Module):
    """The coarser level says how much of the finer one to let through at each pixel (Oktay and others 2018)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.narrow = nn.Conv2d(2 * width, width, 1)
        self.gate = nn.Sequential(nn.Conv2d(2 * width, width, 1), nn.ReLU(), nn.Conv2d(width, 1, 1), nn.Sigmoid())
        self.merge = _convolutions(2 * width, width)

    def forward(self, coarse: torch.Tensor, fine: torch.Tensor) -> torch.Tensor:
        coarse = functional.interpolate(self.narrow(coarse), scale_factor=2)
        return self.merge(torch.cat([coarse, fine * self.gate(torch.cat([coarse, fine], 1))], 1))


class UNet(nn.Module):
    """Gives a logit for each class, and then the sine and cosine of the time of year for pre-training."""

    def __init__(self, channels: int, classes: int, width: int, dropout: float) -> None:
        super().__init__()
        self._widths, self._dropout = (width, 2 * width, 4 * width), dropout
        self.down = nn.ModuleList(map(_convolutions, (2 * channels, *self._widths[:-1]), self._widths))
        self.up = nn.ModuleList(map(_AttentionUp, self._widths[1::-1]))
        self.head = nn.Conv2d(width, classes + 2, 1)

    def dropout_masks(self, batch: int, random: torch.Generator) -> list[torch.Tensor]:
        """Whole feature maps are dropped, so that one draw can serve every tile of a map."""
        kept = (torch.rand(batch, width, 1, 1, generator=random) >= self._dropout for width in self._widths)
        return [mask / (1 - self._dropout) for mask in kept]

    def forward(self, inputs: torch.Tensor, masks: list[torch.Tensor] | None = None) -> torch.Tensor:
        levels: list[torch.Tensor] = []
        for index, block in enumerate(self.down):
            features = block(
                functional.max_pool2d(levels[-1], 2) if levels else inputs.contiguous(memory_format=torch.channels_last)
            )
            levels.append(features * masks[index] if masks else features)
        features = levels.pop()
        for block in self.up:
            features = block(features, levels.pop())
        return self.head(features)


def focal_loss(logits: torch.Tensor, labels: torch.Tensor, gamma: float) -> torch.Tensor:
    """The mean over pixels whose label is not negative (Lin and others 2017)."""
    surprise = functional.cross_entropy(logits, labels.clamp(min=0), reduction="none") * (labels >= 0)
    return ((1 - torch.exp(-surprise)).clamp(min=1e-6) ** gamma * surprise).sum() / (labels >= 0).sum().clamp(min=1)
