"""The report as plain JSON values. Accuracies are fractions, and null where undefined."""

import math
from dataclasses import dataclass, field
from typing import Any

from treespecies_app import __version__
from treespecies_app.core.learning import (
    Accuracy,
    Estimate,
    Evaluation,
    MapAccuracy,
    ShareEstimates,
)
from treespecies_app.inventory.result import ForestInventory
from treespecies_app.report.inventory_facts import inventory_facts
from treespecies_app.report.maps import MapPanel

_NO_ACCURACY: dict[str, Any] = {
    **dict.fromkeys(("overall_accuracy", "kappa", "mean_class_accuracy", "macro_f1")),
    "classes": {},
}


@dataclass(frozen=True)
class ReportContent:
    title: str
    inputs: dict[str, list[str]]  # paths by kind
    settings: dict[str, Any]  # by name
    warnings: list[str]
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)  # further facts, by title
    evaluation: Evaluation | None = None
    maps: tuple[MapPanel, ...] = ()
    colours: dict[str, str] = field(default_factory=dict)  # "#rrggbb" by class
    map_accuracy: MapAccuracy | None = None
    methods: str = ""  # how crowns, features and labels were made; the model's part is added
    inventory: ForestInventory | None = None
    about_maps: str = ""
    shares: ShareEstimates | None = None


def report_facts(content: ReportContent) -> dict[str, Any]:
    evaluation = content.evaluation
    facts = {"title": content.title, "version": __version__, **_NO_ACCURACY}
    if evaluation:
        facts |= _evaluation_facts(evaluation)
    if content.map_accuracy:
        facts["map_accuracy"] = map_accuracy_facts(content.map_accuracy)
    if content.shares:
        facts["unusual_crowns"] = content.shares.unusual
        facts["species_shares"] = {
            name: {"crowns": count, "mapped_share": mapped, **_with_intervals(share=estimate)}
            for name, count, mapped, estimate in content.shares.rows()
        }
    if content.inventory:
        facts["inventory"] = inventory_facts(content.inventory)
    facts |= {"warnings": content.warnings, "methods": methods_paragraph(content)}
    facts |= {"inputs": content.inputs, "sections": content.sections, "settings": content.settings}
    return plain(facts)


def _evaluation_facts(evaluation: Evaluation) -> dict[str, Any]:
    facts = accuracy_facts(evaluation.accuracy) if evaluation.accuracy else {}
    if evaluation.accuracy_kept:
        facts["without_excluded_labels"] = accuracy_facts(evaluation.accuracy_kept)
    if evaluation.pixel_accuracy:
        facts["pixel_accuracy"] = accuracy_facts(evaluation.pixel_accuracy)
    about = {"title": evaluation.model_title, "method": evaluation.method}
    model = {**about, "seconds": round(evaluation.seconds, 2), **evaluation.details}
    return {**facts, "validation": evaluation.validation, "model": model}


def _with_intervals(**estimates: Estimate) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for name, estimate in estimates.items():
        facts |= {name: estimate.value, f"{name}_interval": [estimate.low, estimate.high]}
    return facts


def accuracy_facts(accuracy: Accuracy) -> dict[str, Any]:
    overall = _with_intervals(
        overall_accuracy=accuracy.overall,
        kappa=accuracy.kappa,
        mean_class_accuracy=accuracy.mean_class,
        macro_f1=accuracy.macro_f1,
    )
    counts = accuracy.confusion.sum(axis=0)
    rows = zip(accuracy.classes, accuracy.producer, accuracy.user, counts, strict=True)
    classes = {
        name: {**_with_intervals(producer_accuracy=producer, user_accuracy=user), "tested": count}
        for name, producer, user, count in rows
    }
    matrix = {"rows": "predicted", "columns": "reference", "counts": accuracy.confusion}
    return {**overall, "classes": classes, "confusion": {"classes": accuracy.classes, **matrix}}


def map_accuracy_facts(found: MapAccuracy) -> dict[str, Any]:
    classes = {
        name: {
            **_with_intervals(
                producer_accuracy=found.producer[index],
                user_accuracy=found.user[index],
                share=found.shares[index],
            ),
            "mapped_share": found.mapped_shares[index],
        }
        for index, name in enumerate(found.classes)
    }
    counts = {"run": found.run, "drawn": found.drawn, "checked": found.checked}
    overall = _with_intervals(overall_accuracy=found.overall)
    more = {"crown_area_m2": found.crown_area, "classes": classes, "warnings": found.warnings}
    return plain({**counts, **overall, **more})


def plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def methods_paragraph(content: ReportContent) -> str:
    sentences = [f"The data were processed with TreeSpecies {__version__}.", content.methods]
    if content.evaluation:
        sentences += _learning(content.evaluation)
    if content.shares:
        sentences.append(
            "Species shares were estimated from calibrated probabilities, adapted in part to the"
            " mapped forest (Saerens et al. 2002)."
        )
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
    return sentences + evaluation.review_notes()
