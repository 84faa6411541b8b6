"""All that a stored model or evaluation may be made of.

Stored files use these names and the parts' field names, so both are permanent; a field added later
needs a default. Nothing outside this table is ever built from a file.
"""

PARTS = {
    "accuracy": "core.learning:Accuracy",
    "estimate": "core.learning:Estimate",
    "evaluation": "core.learning:Evaluation",
    "sample-scores": "core.learning:SampleScores",
    "calibration": "models.calibration:Calibration",
    "components": "models.components:Components",
    "familiar": "models.novelty:AreaOfApplicability",
    "forest": "models.forest:Forest",
    "kernel": "models.kernel:KernelClassifier",
    "linear": "models.linear:LinearClassifier",
    "model": "models.model:Model",
    "rule": "models.decision:Rule",
    "scaler": "models.scaling:Scaler",
    "stack": "models.stacking:Stack",
    "standardiser": "models.scaling:Standardiser",
    "svm": "models.svm.machine:WeightedSVC",
    "svm-classifier": "models.svm.variants:SvmClassifier",
    "axes": "models.axes:Axes",
    "on-axes": "models.axes:OnAxes",
    "bayes": "models.bayes:Bayes",
    "covered": "models.pixel.gaps:FallbackClassifier",
    "feature-envelopes": "models.pixel.envelopes:FeatureEnvelopes",
    "fusion": "models.pixel.fusion:Fusion",
    "gaussians": "models.pixel.gaussians:Gaussians",
    "masks": "models.pixel.masks:Masks",
    "nearest-shapes": "models.pixel.shape_distance:NearestShapes",
    "neighbours": "models.knn:Neighbours",
    "on-features": "models.pixel.members:OnFeatures",
    "pixel-envelopes": "models.pixel.envelopes:PixelEnvelopes",
    "pixel-features": "models.pixel.fusion:PixelFeatures",
    "pixel-vote": "models.pixel.discriminant:PixelVote",
    "robust-pca": "models.pixel.robust_pca:RobustPca",
    "sensor-sets": "models.pixel.feature_sets:SensorSets",
    "spectral-discriminant": "models.pixel.discriminant:SpectralDiscriminant",
}
