"""The two branches of the crown network: a small U-Net on heights, and one on photographs.

Both give six maps: the logit of being a crown's centre, the logarithms of the distances to its
box's left, top, right and bottom (as in FCOS, Tian et al. 2019), and the logit of crown cover.
"""

import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from treespecies_app.canopy.network.maps import PIXELS_PER_CELL

STARTING_WEIGHTS = "timm/resnet18.a1_in1k"
FEATURES = 16
_HEIGHT_FEATURES = 5


def _layer(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _doubled(values: Tensor) -> Tensor:
    return functional.interpolate(values, scale_factor=2.0, mode="nearest")


def _head() -> nn.Conv2d:
    head = nn.Conv2d(FEATURES, 6, 1)
    head.weight.data *= 0.1
    assert head.bias is not None
    head.bias.data = torch.tensor([-2.0, 1.5, 1.5, 1.5, 1.5, 0.0])
    return head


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


class HeightBranch(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.at_half = _layer(_HEIGHT_FEATURES, FEATURES)
        self.at_1 = nn.Sequential(_layer(FEATURES, 24, 2), _layer(24, 24))
        self.at_2 = nn.Sequential(_layer(24, 40, 2), _layer(40, 40))
        self.at_4 = nn.Sequential(_layer(40, 64, 2), _layer(64, 64), _layer(64, 40))
        self.up_2 = nn.Sequential(_layer(40, 40), _layer(40, 24, size=1))
        self.up_1 = _layer(24, 24)
        self.up_half = nn.ConvTranspose2d(24, FEATURES, 2, 2)
        self.detail = nn.Conv2d(FEATURES, FEATURES, 1, bias=False)
        self.head = _head()

    def forward(self, heights: Tensor) -> Tensor:
        half = self.at_half(height_features(heights).contiguous(memory_format=torch.channels_last))
        one = self.at_1(half)
        two = self.at_2(one)
        two = self.up_2(two + _doubled(self.at_4(two)))
        one = self.up_1(one + _doubled(two))
        features = functional.relu(self.up_half(one) + self.detail(half))
        return self.head(features)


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
            _layer(i, o, size=1) for i, o in ((64, 40), (128, 64), (256, 64))
        )
        self.heights_1 = nn.Sequential(_layer(_HEIGHT_FEATURES, 24, 2), _layer(24, 40))
        self.heights_2 = nn.Sequential(_layer(40, 40, 2), _layer(40, 64))
        self.up_2 = nn.Sequential(_layer(64, 64), _layer(64, 40))
        self.up_1 = _layer(40, 40)
        self.up_half = nn.ConvTranspose2d(40, FEATURES, 2, 2)
        self.head = _head()

    def forward(self, heights: Tensor, image: Tensor) -> Tensor:
        """`image` is from 0 to 1, and negative where unknown.

        A batch may hold more heights than images; those go with the first images again.
        """
        image = (image - 0.45) / 0.225 * (image >= 0).float()
        stages = self.resnet(image.contiguous(memory_format=torch.channels_last))
        levels = [side(stage) for side, stage in zip(self.sides, stages, strict=True)]
        if self.training:
            levels = [torch.cat([own, own[: len(heights) - len(image)]]) for own in levels]
        one = self.heights_1(height_features(heights).contiguous(memory_format=torch.channels_last))
        two = self.up_2(levels[1] + self.heights_2(one) + _doubled(levels[2]))
        features = functional.relu(self.up_half(self.up_1(levels[0] + one + _doubled(two))))
        return self.head(features)
