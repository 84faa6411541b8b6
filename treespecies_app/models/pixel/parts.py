"""The image classifiers' parts that a saved model may hold. Names and fields are permanent."""

IMAGE_PARTS = {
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
    "robust-pca": "models.pixel.robust_pca:RobustPca",
    "sensor-sets": "models.pixel.feature_sets:SensorSets",
    "spectral-discriminant": "models.pixel.discriminant:SpectralDiscriminant",
}
