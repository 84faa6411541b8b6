"""The classifiers. Each target is a function `fit(fold) -> Fit` (see `training_fold`)."""

from treespecies_app.core.registry import Entry, Registry

MODELS = Registry(
    "classifier",
    Entry("auto", "Automatic (best combination)", "models.auto:fit"),
    Entry("svm", "SVM", "models.svm.variants:fit_plain"),
    Entry("wsvm-class", "SVM, class weights", "models.svm.variants:fit_class_weighted"),
    Entry("wsvm-kmeans", "SVM, class and k-means weights", "models.svm.variants:fit_kmeans"),
    Entry(
        "wsvm-unlabeled",
        "SVM, class and unlabelled-neighbour weights",
        "models.svm.variants:fit_unlabelled",
    ),
    Entry("forest", "Random forest", "models.axes:fit_forest"),
    Entry("knn", "Nearest neighbours", "models.knn:fit"),
    Entry("bayes-mean", "Bayes on crown means", "models.bayes:fit_mean"),
    Entry("bayes-pixel", "Bayes on pixels", "models.bayes:fit_pixel", needs="pixels"),
    Entry("bayes-two-stage", "Two-stage Bayes", "models.bayes:fit_two_stage"),
    Entry(
        "fusion", "Fusion of pixels and LiDAR", "models.pixel.fusion_training:fit", needs="pixels"
    ),
)

PAPER_SVMS = ("svm", "wsvm-class", "wsvm-kmeans", "wsvm-unlabeled")
BLIND_TO_PIXELS = (*PAPER_SVMS, "forest")  # in their papers' form
ON_AXES = (*BLIND_TO_PIXELS, "knn")
