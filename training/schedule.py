"""What each branch is trained on, and for how long."""

from collections import deque
from dataclasses import replace

import numpy as np
import torch

from training.augmentation import crop_plot
from training.model import HeightBranch, PhotoBranch
from training.optimising import batch_inputs, fit
from training.samples import Sample, crop_stand
from training.sites import Plot, scanned_crowns
from training.stands import SIMULATED, photographed_stand, simulate_stand, with_simulated_scan
from treespecies_app.canopy.network.branches import WINDOW

STEPS = {"heights": 36_000, "coarse": 14_000, "sparse": 20_000, "photo": 3_600}
HEIGHT_SHARES = {SIMULATED: 0.76, "teak": 0.09, "mlbs": 0.07, "marsh": 0.08}
PHOTO_SHARES = {
    SIMULATED: 0.2,
    "teak": 0.21,
    "mlbs": 0.17,
    "yell": 0.18,
    "sjer": 0.14,
    "soap": 0.05,
    "harv": 0.05,
}
_SIMULATED_SCANS = 0.45  # of the photographs that have no heights


def train(plots: list[Plot], steps: int, seed: int, branch: str) -> HeightBranch | PhotoBranch:
    if branch == "photo":
        return _train_photos(plots, steps, seed)
    return _train_heights(plots, steps, seed, branch)


def _train_heights(plots: list[Plot], steps: int, seed: int, branch: str) -> HeightBranch:
    random = _seeded(seed)
    crowns, model = scanned_crowns(plots), HeightBranch()
    sites, shares = _sites(plots, HEIGHT_SHARES)
    stands = [simulate_stand(random, crowns, branch) for _ in range(min(steps, 300))]

    def draw(step: int) -> list[Sample]:
        if step % 4 == 0:
            stands.append(simulate_stand(random, crowns, branch))
        return [
            crop_stand(random, stands[-1 - random.integers(min(len(stands), 2000))], 80)
            if site == SIMULATED
            else crop_plot(random, sites[site][random.integers(len(sites[site]))], 80, branch)
            for site in random.choice(list(sites), 8, p=shares)
        ]

    fit(model, draw, steps)
    return model


def _train_photos(plots: list[Plot], steps: int, seed: int) -> PhotoBranch:
    random = _seeded(seed)
    model = PhotoBranch()
    sites, shares = _sites(plots, PHOTO_SHARES)
    scanned: dict[str, Plot] = {}
    crowns, stands = scanned_crowns(plots), deque[Plot](maxlen=400)

    def draw_one(site: str) -> Sample:
        if site == SIMULATED:
            while len(stands) < 30 or random.random() < 0.07:
                stands.append(photographed_stand(random, crowns))
            return crop_plot(random, stands[random.integers(len(stands))], WINDOW, "photo")
        areas = np.array([plot.size.prod() * len(plot.outlines) ** 0.5 for plot in sites[site]])
        plot = sites[site][random.choice(len(areas), p=areas / areas.sum())]
        if plot.points is None and plot.complete and random.random() < _SIMULATED_SCANS:
            if plot.name not in scanned or random.random() < 0.1:
                scanned[plot.name] = with_simulated_scan(random, plot)
            plot = scanned[plot.name]
        return crop_plot(random, plot, WINDOW, "photo")

    def draw(step: int) -> list[Sample]:
        """Every photograph alone, lest the branch lean on heights; then some again with them."""
        samples = [draw_one(site) for site in random.choice(list(sites), 6, p=shares)]
        samples.sort(key=lambda sample: bool(np.isnan(sample.heights).all()))
        alone = [replace(s, heights=np.full_like(s.heights, np.nan)) for s in samples]
        return alone + [replace(s, image=None) for s in samples[:4]]

    with torch.no_grad():  # this first call rounds the transformer's weights
        model.eval()(*batch_inputs([draw_one(site) for site in random.choice(list(sites), 64)]))
    fit(model, draw, steps)
    return model


def _seeded(seed: int) -> np.random.Generator:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # such numbers are very slow
    torch.manual_seed(seed)
    return np.random.default_rng(seed)


def _sites(
    plots: list[Plot], shares: dict[str, float]
) -> tuple[dict[str, list[Plot]], list[float]]:
    sites = {site: [plot for plot in plots if plot.site == site] for site in shares}
    sites = {site: own for site, own in sites.items() if own or site == SIMULATED}
    return sites, [shares[site] / sum(shares[s] for s in sites) for site in sites]
