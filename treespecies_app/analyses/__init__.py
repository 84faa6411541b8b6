"""Questions asked of a project: tuning, the map check, what to label next, spectra."""
