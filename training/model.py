"""The two branches of the crown network: a small U-Net on heights, and one on photographs.

Both give six maps: the logit of being a crown's centre, the logarithms of the distances to its
box's left, top, right and bottom (as in FCOS, Tian et al. 2019), and the logit of crown cover.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from training.vision_transformer import FEATURES, VisionTransformer
from treespecies_app.canopy.network.maps import OUTPUTS, PIXELS_PER_CELL

# Of the photographs that the transformer has learnt from.
_MEAN_COLOUR = torch.tensor([0.485, 0.456, 0.406])[:, None, None]
_COLOUR_SPREAD = torch.tensor([0.229, 0.224, 0.225])[:, None, None]
_HEIGHT_FEATURES = 5
Outputs = tuple[Tensor, ...]


def _layer(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _doubled(values: Tensor) -> Tensor:
    return functional.interpolate(values, scale_factor=2.0, mode="nearest")


def height_features(heights: Tensor) -> Tensor:
    """Heights are negative where unknown, and all features are 0 there."""
    known = (heights >= 0).float()
    heights = heights.clamp(0, 80)
    highest = functional.max_pool2d(heights, 3, 1, 1)
    below = highest - heights
    root = heights.sqrt()
    features = (
        known,
        heights / 15,
        root / 2,
        3 * known * below / (below + 1.5),
        2 * heights / (highest + 1),
    )
    return torch.cat(features, 1)


class _Decoder(nn.Module):
    """From the levels at 1 and 2 m to the maps, followed by the features that teaching uses."""

    def __init__(self, fine: int, coarse: int) -> None:
        super().__init__()
        self.at_2, self.narrow = _layer(coarse, coarse), _layer(coarse, fine, size=1)
        self.at_1, self.widen = _layer(fine, fine), _layer(fine, 48, size=1)
        self.head = nn.Conv2d(48, 4 * OUTPUTS, 1)  # the maps of four cells of 0.5 m
        self.head.weight.data *= 0.1
        assert self.head.bias is not None
        self.head.bias.data = torch.tensor([-2.0, 1.5, 1.5, 1.5, 1.5, 0.0]).repeat_interleave(4)

    def forward(self, one: Tensor, two: Tensor) -> Outputs:
        two = self.at_2(two)
        one = self.at_1(one + _doubled(self.narrow(two)))
        last = self.widen(one)
        return functional.pixel_shuffle(self.head(last), 2), last, one, two


class HeightBranch(nn.Module):
    """Levels are named by their cell in metres. Processors take channels 16 at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.at_1 = nn.Sequential(_layer(_HEIGHT_FEATURES, 32, 2, 4), _layer(32, 32))
        self.at_2 = nn.Sequential(_layer(32, 48, 2), _layer(48, 48))
        self.at_4 = nn.Sequential(_layer(48, 80, 2), _layer(80, 80), _layer(80, 48))
        self.decoder = _Decoder(32, 48)

    def forward(self, heights: Tensor) -> Outputs:
        one = self.at_1(height_features(heights).contiguous(memory_format=torch.channels_last))
        two = self.at_2(one)
        return self.decoder(one, two + _doubled(self.at_4(two)))


class PhotoBranch(nn.Module):
    """A pretrained transformer tells what is there, and two layers on the pixels just where."""

    def __init__(self) -> None:
        super().__init__()
        self.transformer = VisionTransformer()
        self.patches = nn.Sequential(nn.Dropout2d(0.15), _layer(FEATURES, 128, size=1))
        self.patches_1 = nn.Sequential(_layer(128, 4 * 48, size=1), nn.PixelShuffle(2))
        self.patches_2 = _layer(128, 64)
        self.pixels_1 = nn.Sequential(_layer(3, 24, PIXELS_PER_CELL, 5), _layer(24, 48, 2, 4))
        self.heights_1 = nn.Sequential(_layer(_HEIGHT_FEATURES, 32, 2, 4), _layer(32, 48))
        self.heights_2 = nn.Sequential(_layer(48, 48, 2), _layer(48, 64))
        self.decoder = _Decoder(48, 64)

    def forward(self, heights: Tensor, image: Tensor) -> Outputs:
        """`image` is from 0 to 1, and negative where unknown.

        A batch may hold more heights than images; those go with the first images again.
        """
        image = (image - _MEAN_COLOUR) / _COLOUR_SPREAD * (image >= 0).float()
        image = image.contiguous(memory_format=torch.channels_last)
        patches = self.patches(self.transformer(image))
        levels = [self.patches_1(patches) + self.pixels_1(image), self.patches_2(patches)]
        if self.training:
            levels = [torch.cat([own, own[: len(heights) - len(image)]]) for own in levels]
        one = self.heights_1(height_features(heights).contiguous(memory_format=torch.channels_last))
        return self.decoder(levels[0] + one, levels[1] + self.heights_2(one))
