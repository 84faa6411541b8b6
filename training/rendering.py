"""Simulated aerial photographs: sunlight, shadows, and a colour for each tree."""

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from training.scanning import smooth_noise
from training.shapes import PIXEL, Scene
from training.sites import PHOTO_PIXEL
from treespecies_app.core.arrays import Array

_LEAF, _AUTUMN, _DEAD = (0.19, 0.23, 0.1), (0.45, 0.33, 0.08), (0.3, 0.27, 0.25)
_GROUNDS = (
    (0.4, 0.33, 0.24),
    (0.22, 0.29, 0.11),
    (0.5, 0.48, 0.44),
    (0.13, 0.12, 0.08),
    (0.07, 0.07, 0.09),
)
_ZOOM = 2  # pixels for each of the scene's


def render(random: Generator, scene: Scene) -> Image.Image:
    u, size = random.uniform, len(scene.owner) * _ZOOM

    def noise(wavelength: float) -> Array:
        return smooth_noise(random, size, wavelength).astype(np.float32)

    # Looking up each pixel a little aside frays the crowns' rims.
    places = (np.indices((size, size)) + u(0.5, 1.5) * np.array([noise(3), noise(3)])) / _ZOOM
    at = tuple(np.clip(places, 0, len(scene.owner) - 1).astype(int))
    z, owner = scene.z[0][at], scene.owner[at]
    foliage = owner >= 0
    z = z + (foliage + 0.15) * (u(0.05, 0.3) * noise(u(2, 3.5)) + u(0.1, 0.8) * noise(u(4, 11)))

    way, rise = u(0, 2 * np.pi), np.tan(u(0.6, 1.25))
    sun = np.array([np.cos(way), np.sin(way)])
    slopes = np.array(np.gradient(ndimage.gaussian_filter(z, u(0.7, 1.5)), PIXEL / _ZOOM))
    facing = (rise - np.tensordot(sun, slopes, 1)) / np.sqrt(1 + (slopes**2).sum(axis=0))
    direct = np.clip(0.35 + 0.65 * facing / np.hypot(1, rise), 0, 1) * _sunlit(z, sun, rise)
    below = ndimage.uniform_filter(z, 21) - z + 2 * (ndimage.uniform_filter(z, 7) - z)
    sky = np.exp(-np.clip(below, -1, 8) / u(3, 9))
    overcast = u(0.12, 0.45) if random.random() < 0.75 else u(0.5, 1)
    light = (1 - overcast) * direct[..., None] + overcast * sky[..., None] * [0.9, 0.97, 1.15]

    grounds = random.permutation(_GROUNDS)[:2] * random.lognormal(0, 0.2, (2, 1))
    patch = np.clip(0.5 + u(0.2, 1) * noise(u(10, 80)) + u(0, 0.5) * noise(6), 0, 1)[..., None]
    colour = grounds[0] + patch * (grounds[1] - grounds[0])
    colour *= np.exp(u(0, 0.35) * noise(u(2, 5)) + u(0, 0.25) * noise(u(10, 30)))[..., None]
    colour[foliage] = _tree_colours(random, len(scene.areas))[owner[foliage]]
    mottle = np.exp(u(0.05, 0.25) * noise(1.5) + u(0, 0.2) * noise(8))[..., None]
    haze = u(0, 0.35) ** 2 * np.array([u(0.5, 1), 1, u(0.9, 1.4)])
    image = (colour * light * mottle * u(1.2, 2.2) + haze) ** u(0.55, 0.8)
    photo = Image.fromarray((255 * np.clip(image, 0, 1)).astype(np.uint8))
    pixels = round(len(scene.owner) * PIXEL / PHOTO_PIXEL)
    return photo.resize((pixels, pixels), Image.Resampling.BILINEAR)


def _tree_colours(random: Generator, count: int) -> Array:
    kinds = random.integers(1, 5)
    tints = random.lognormal(0, 0.1, (kinds, 3)) * random.lognormal(0, 0.25, (kinds, 1))
    colours = (_LEAF * tints)[random.integers(kinds, size=count)]
    for other in (_AUTUMN, _DEAD):
        turned = random.random(count) < max(random.uniform(-0.3, 0.15), 0)
        colours += (other - colours) * (turned * random.uniform(0.4, 1, count))[:, None]
    own = random.normal(0, 1, (count, 1)) + random.normal(0, 0.35, (count, 3))
    return colours * np.exp(random.uniform(0.02, 0.15) * own)


def _sunlit(z: Array, sun: Array, rise: float) -> Array:
    """Each pass doubles the distance from which shadows are cast."""
    shadow = z
    for reach in 2 ** np.arange(1, 8):
        offset = np.round(reach * sun).astype(int)
        toward = np.pad(shadow, reach)[tuple(slice(reach + o, reach + o + len(z)) for o in offset)]
        shadow = np.maximum(shadow, toward - rise * np.hypot(*offset) * PIXEL / _ZOOM)
    return np.exp((z - shadow) / 1.2)
