"""The report's sections on accuracy."""

from treespecies_app.core.learning import Accuracy, Evaluation, MapAccuracy
from treespecies_app.report.charts import bar_chart, line_charts
from treespecies_app.report.markup import (
    Markup,
    interval,
    note,
    percent,
    swatch,
    table,
    tag,
    with_interval,
)

_PRODUCER, _USER = "Producer's accuracy", "User's accuracy"


def accuracy_sections(evaluation: Evaluation, colours: dict[str, str]) -> list[Markup]:
    accuracy = evaluation.accuracy
    parts = [tag("h2", "Accuracy")]
    if accuracy is None:
        return [*parts, tag("p", "There are too few labelled crowns to measure accuracy.")]
    parts += [
        note(
            f"{evaluation.model_title}. Measured by {evaluation.validation}."
            " Small figures are 95 % intervals."
        ),
        _headline(accuracy),
    ]
    if evaluation.accuracy_kept:
        words = (
            f"Without the labels excluded in review ({evaluation.details['excluded_crowns']:,})."
            " Review tends to remove the hard cases, so quote the figures above."
        )
        parts += [note(words), _headline(evaluation.accuracy_kept)]
    parts += [*_classes(accuracy, evaluation, colours), *_confusion(accuracy)]
    if pixels := evaluation.pixel_accuracy:
        words = (
            f"Of {pixels.confusion.sum():,} pixels in held-out crowns, before each crown's vote."
        )
        parts += [tag("h3", "By pixel"), note(words), _headline(pixels)]
    return parts + _model(evaluation)


def _headline(accuracy: Accuracy) -> Markup:
    figures = {
        "Overall accuracy": accuracy.overall,
        "Mean class accuracy": accuracy.mean_class,
        "Macro-F1": accuracy.macro_f1,
        "Kappa": accuracy.kappa,
    }
    cards = (
        tag("div", name, tag("b", percent(estimate.value)), tag("small", interval(estimate)))
        for name, estimate in figures.items()
    )
    return tag("div", *cards, class_="cards")


def _classes(accuracy: Accuracy, evaluation: Evaluation, colours: dict[str, str]) -> list[Markup]:
    trained = evaluation.details["training_crowns"]
    rows = (
        (swatch(name, colours), f"{trained[name]:,}", with_interval(producer), with_interval(user))
        for name, producer, user in zip(
            accuracy.classes, accuracy.producer, accuracy.user, strict=True
        )
    )
    series = {_PRODUCER: accuracy.producer, _USER: accuracy.user}
    return [
        tag("h3", "By species"),
        note(
            "Producer's accuracy: of the trees of this species, the share that was recognised."
            " User's accuracy: of the trees mapped as this species, the share that truly is."
        ),
        table(("Class", "Training crowns", _PRODUCER, _USER), rows, "figures"),
        bar_chart("Accuracy by species", accuracy.classes, series),
    ]


def _confusion(accuracy: Accuracy) -> list[Markup]:
    counts = accuracy.confusion
    shares = counts / counts.sum(axis=0).clip(min=1)

    def cell(row: int, column: int) -> Markup:
        hue = "0,114,178" if row == column else "213,94,0"
        shade = f"background:rgba({hue},{0.55 * shares[row, column]:.2f})"
        return tag("div", f"{counts[row, column]:,}", style=shade)

    rows = [
        (name, *(cell(row, column) for column in range(len(counts))), f"{counts[row].sum():,}")
        for row, name in enumerate(accuracy.classes)
    ]
    rows.append(("All", *(f"{total:,}" for total in counts.sum(axis=0)), f"{counts.sum():,}"))
    return [
        tag("h3", "Confusion matrix"),
        note(
            "Rows are what the model said, and columns are the labels."
            " A crown counts once for each time that it was held out."
        ),
        table(("", *accuracy.classes, "All"), rows, "figures matrix"),
    ]


def _model(evaluation: Evaluation) -> list[Markup]:
    parts = []
    if members := evaluation.details.get("members"):
        rows = ((m["name"].capitalize(), percent(m["share"])) for m in members)
        parts += [tag("h3", "What was combined"), table(("Classifier", "Share"), rows, "figures")]
    if bins := evaluation.details.get("calibration"):
        said, right = ([100 * value for value in bins[key]] for key in ("confidence", "accuracy"))
        series = {"Measured": (said, right), "Ideal": ((0.0, 100.0), (0.0, 100.0))}
        parts += [
            tag("h3", "Can the confidence be trusted?"),
            note(
                "On held-out crowns, the stated confidence and the share of right answers differ by"
                f" {100 * bins['mean_error']:.1f} points on average."
            ),
            line_charts("Calibration", "Confidence (%)", {"Right answers": series}),
        ]
    return parts


def map_accuracy_section(found: MapAccuracy, colours: dict[str, str]) -> list[Markup]:
    rows = (
        (swatch(name, colours), percent(mapped), *map(with_interval, estimates))
        for name, mapped, *estimates in zip(
            found.classes,
            found.mapped_shares,
            found.shares,
            found.producer,
            found.user,
            strict=True,
        )
    )
    return [
        tag("h2", "Map accuracy"),
        note(
            f"From {found.checked:,} random crowns of the map of run {found.run}. Shares are"
            f" of {found.crown_area / 10_000:,.1f} ha of crowns. {' '.join(found.warnings)}"
        ),
        tag("p", "Overall accuracy by area: ", with_interval(found.overall)),
        table(("Class", "Share as mapped", "Estimated share", _PRODUCER, _USER), rows, "figures"),
    ]
