"""A paragraph on the methods, to quote in a report of one's own."""

from treespecies_app import __version__
from treespecies_app.core.learning import Evaluation
from treespecies_app.report.content import ReportContent


def methods_paragraph(content: ReportContent) -> str:
    sentences = [f"The data were processed with TreeSpecies {__version__}.", content.methods]
    if content.evaluation:
        sentences += _learning(content.evaluation)
    if found := content.map_accuracy:
        sentences.append(
            f"The map's accuracy and the species' shares were estimated from {found.checked:,}"
            " crowns drawn at random within each mapped class, weighted by area (Olofsson 2014)."
        )
    return " ".join(filter(None, sentences))


def _learning(evaluation: Evaluation) -> list[str]:
    details = evaluation.details
    counts = [count for count in details["training_crowns"].values() if count]
    sentences = [
        f"The model learnt {len(counts)} classes from {sum(counts):,} labelled crowns and"
        f" {details['features']:,} features by {evaluation.method}.",
        "Missing values took the training median, and features were standardised.",
    ]
    if evaluation.accuracy:
        sentences += [
            f"Accuracy was measured by {evaluation.validation}.",
            "Scaling, weighting, tuning and calibration used only the training part of each split.",
            "The 95 % intervals come from 1,000 bootstrap samples (of whole plots or blocks where"
            " ten or more were held out, else of crowns), and are at least as wide as Wilson's.",
        ]
    if excluded := details["excluded_crowns"]:
        sentences.append(
            f"Labels excluded in review ({excluded:,}) were kept out of training only."
        )
    return sentences
