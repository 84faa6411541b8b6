"""The two branches of the crown network: a small U-Net on heights, and one on photographs.

Both give six maps: the logit of being a crown's centre, the logarithms of the distances to its
box's left, top, right and bottom (as in FCOS, Tian et al. 2019), and the logit of crown cover.
"""

import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from treespecies_app.canopy.network.maps import OUTPUTS, PIXELS_PER_CELL

STARTING_WEIGHTS = "timm/resnet18.a1_in1k"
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


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.conv1, self.bn1, _ = _layer(inputs, outputs, stride)
        self.conv2, self.bn2, _ = _layer(outputs, outputs)
        self.downsample = _layer(inputs, outputs, stride, 1)[:2] if stride > 1 else nn.Identity()

    def forward(self, values: Tensor) -> Tensor:
        change = self.bn2(self.conv2(self.bn1(self.conv1(values)).relu_()))
        return (self.downsample(values) + change).relu_()


class _ResNet(nn.Module):
    """The first five blocks of ResNet-18 (He et al. 2016), named as in its published weights."""

    def __init__(self) -> None:
        super().__init__()
        # One step for each cell, with the kernel centred on it.
        self.conv1 = nn.Conv2d(3, 64, 7, PIXELS_PER_CELL, 2, bias=False).requires_grad_(False)
        self.bn1 = nn.BatchNorm2d(64).requires_grad_(False)
        self.layer1 = nn.Sequential(_Block(64, 64), _Block(64, 64))
        self.layer2 = nn.Sequential(_Block(64, 128), _Block(128, 128))
        self.layer3 = nn.Sequential(_Block(128, 256))
        weights = load_file(hf_hub_download(STARTING_WEIGHTS, "model.safetensors"))
        self.load_state_dict({name: weights[name] for name in self.state_dict()})

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        one = self.layer1(functional.max_pool2d(self.bn1(self.conv1(image)).relu_(), 3, 2, 1))
        two = self.layer2(one)
        return one, two, self.layer3(two)


class PhotoBranch(nn.Module):
    """A pretrained ResNet, joined by the heights where there are any."""

    def __init__(self) -> None:
        super().__init__()
        self.resnet = _ResNet()
        self.sides = nn.ModuleList(
            _layer(i, o, size=1) for i, o in ((64, 48), (128, 64), (256, 64))
        )
        self.heights_1 = nn.Sequential(_layer(_HEIGHT_FEATURES, 32, 2, 4), _layer(32, 48))
        self.heights_2 = nn.Sequential(_layer(48, 48, 2), _layer(48, 64))
        self.decoder = _Decoder(48, 64)

    def forward(self, heights: Tensor, image: Tensor) -> Outputs:
        """`image` is from 0 to 1, and negative where unknown.

        A batch may hold more heights than images; those go with the first images again.
        """
        image = (image - 0.45) / 0.225 * (image >= 0).float()
        stages = self.resnet(image.contiguous(memory_format=torch.channels_last))
        levels = [side(stage) for side, stage in zip(self.sides, stages, strict=True)]
        if self.training:
            levels = [torch.cat([own, own[: len(heights) - len(image)]]) for own in levels]
        one = self.heights_1(height_features(heights).contiguous(memory_format=torch.channels_last))
        return self.decoder(levels[0] + one, levels[1] + self.heights_2(one) + _doubled(levels[2]))
