"""Settings for the LiDAR features and waveforms."""

from dataclasses import dataclass

from treespecies_app.core.settings.declare import setting


@dataclass(frozen=True)
class FeatureSettings:
    extra_features: str = setting(
        "",
        "Extra feature sets",
        "Feature sets to compute besides the usual ones.",
        registry="extra_feature_sets",
        several=True,
    )


@dataclass(frozen=True)
class WaveformSettings:
    waveform_peaks: bool = setting(
        False, "Use waveform peaks", "Replace the returns by the peaks found in the waveforms."
    )
