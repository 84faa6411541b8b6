"""What each feature is called in plain words. Files and models keep the short names."""

import re
from functools import cache

_ECHOES = {
    "ifirst": "Intensity of first returns",
    "ifirst_sd": "Intensity spread of first returns",
    "isingle": "Intensity of single returns",
    "imulti": "Intensity of first of several returns",
    "ilater": "Intensity of later returns",
    "share": "Share of all returns",
    "single": "Share of single returns",
    "later": "Share of later returns",
}
# Patterns that match whole names, and their titles.
_TITLES = {
    **_ECHOES,
    "zmax": "Height of the highest return",
    "zmean": "Mean height of returns",
    "zsd": "Height spread of returns",
    "zskew": "Height skewness of returns",
    "zkurt": "Height peakedness of returns",
    "zentropy": "Evenness of returns over height",
    r"zq(\d+)": r"Height with \1 % of returns below",
    r"zpcum(\d)": r"Returns below \g<1>0 % of the height",
    "itot": "Total intensity",
    "imax": "Highest intensity",
    "imean": "Mean intensity",
    "isd": "Intensity spread",
    "iskew": "Intensity skewness",
    "ikurt": "Intensity peakedness",
    r"ipcumzq(\d+)": r"Intensity in the lowest \1 % of returns",
    "p1th": "Share of first returns",
    "p2th": "Share of second returns",
    "p3th": "Share of third returns",
    "p4th": "Share of fourth returns",
    "point_(red|green|blue|nir|ndvi)": r"\1 of the points",
    "point_(red|green|blue)_sd": r"Spread of \1 of the points",
    "point_(red|green|blue)_share": r"Share of \1 in the points' colour",
    r"channel(\d)_imean": r"Intensity in channel \1",
    r"channel(\d)_relative": r"Intensity in channel \1, against the others",
    "aspect_sin": "Slope facing east",
    "aspect_cos": "Slope facing north",
    "scatter": "Scatter about a cone",
    "log_radius": "Crown radius (log)",
    "log_returns": "Number of returns (log)",
    r"log_drop_(least|median)_(\d+)cm": r"Canopy drop \2 cm from the top, \1 (log)",
    "log_(steepness|roughness)_top": r"\1 of the top (log)",
    "log_(steepness|roughness)_upper": r"\1 of the upper crown (log)",
    r"within_(\d+)cm": r"Returns within \1 cm of the canopy",
    r"relative_h(\d+)": r"Relative height with \1 % of returns below",
    r"intensity_return(\d)": r"Intensity of return \1",
    r"spacing_(\d)_(\d)": r"Distance from return \1 to \2",
    "top_share": "Share of returns at the top",
    "surface_([ab])": r"Curve of the crown's surface, term \1",
    r"([^_]+)_mean_(.+)": r"Mean \2 (\1)",
    r"([^_]+)_sd_(.+)": r"Spread of \2 (\1)",
    r"([^_]+)_lit_(.+)": r"Sunlit \2 (\1)",
    r"([^_]+)_brightness_cv": r"Variation of brightness (\1)",
    r"([^_]+)_energy_d(\d+)_(\d+)": r"Texture uniformity, \2 pixels at \3° (\1)",
    r"([^_]+)_contrast_d(\d+)_(\d+)": r"Texture contrast, \2 pixels at \3° (\1)",
    r"([^_]+)_grain_(\d+)": r"Grain at \2 pixels (\1)",
    r"([^_]+)_grain_skew_(\d+)": r"Bright specks at \2 pixels (\1)",
    r"([^_]+)_radial_(\d+)": r"Radiating branches at \2 pixels (\1)",
    r"(rgb\d*|hsi\d*|cir\d*|msi\d*)_(top|middle|shade)_(.+)": r"\3 in the \2 (\1)",
    r"([^_]+)_(red|green)_(red|blue)": r"\2 against \3 (\1)",
    r"([^_]+)_(g?ndvi|ndre|pri)": r"Vegetation index \2 (\1)",
    r"(rgb\d*|hsi\d*|cir\d*|msi\d*)_(.+)": r"\2 (\1)",
}


@cache
def feature_title(name: str) -> str:
    if name.endswith("_rel"):
        return f"{feature_title(name.removesuffix('_rel'))}, relative"
    if depth := re.fullmatch(r"(.+)_top([\d_]+)m", name):
        return f"{feature_title(depth[1])}, top {depth[2].replace('_', '.')} m"
    found = (m.expand(title) for key, title in _TITLES.items() if (m := re.fullmatch(key, name)))
    words = next(found, name).replace("_", " ")
    return words[:1].upper() + words[1:]
