"""The results of experiments on a training set. `columns` gives each as a table for a CSV file."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Accuracy


@dataclass(frozen=True)
class ComparedModel:
    name: str
    title: str
    accuracy: Accuracy
    seconds: float  # of processor time, to weigh, tune and fit once


@dataclass(frozen=True)
class Comparison:
    validation: str
    models: tuple[ComparedModel, ...]

    def columns(self) -> dict[str, Array]:
        found = [model.accuracy for model in self.models]
        columns = {"model": np.array([model.name for model in self.models], object)}
        for figure in ("overall", "mean_class", "kappa", "macro_f1"):
            for part, suffix in (("value", ""), ("low", "_low"), ("high", "_high")):
                values = [getattr(getattr(accuracy, figure), part) for accuracy in found]
                columns[figure + suffix] = np.round(values, 4)
        for index, name in enumerate(found[0].classes):
            columns[f"producer_{name}"] = np.round([a.producer[index].value for a in found], 4)
        return columns | {"seconds": np.round([model.seconds for model in self.models], 2)}


@dataclass(frozen=True)
class WrongLabels:
    """Fractions as (models, steps), each the mean of the repeats."""

    models: tuple[str, ...]
    titles: tuple[str, ...]
    classes: tuple[str, ...]
    training: int  # crowns, before wrong ones are added
    added: Array  # (steps,) wrongly labelled crowns
    overall: Array
    kappa: Array
    mean_class: Array
    producer: Array  # (models, steps, classes)
    description: str
    step_title = "Wrong labels added"

    @property
    def steps(self) -> Array:
        return self.added

    def curves(self) -> dict[str, Array]:
        """Each figure by its title."""
        return {
            "Overall accuracy": self.overall,
            "Kappa": self.kappa,
            "Mean class accuracy": self.mean_class,
            **{f"Producer's: {name}": self.producer[..., k] for k, name in enumerate(self.classes)},
        }

    def columns(self) -> dict[str, Array]:
        names = ["overall", "kappa", "mean_class", *(f"producer_{name}" for name in self.classes)]
        curves = zip(names, self.curves().values(), strict=True)
        return {
            "model": np.repeat(np.array(self.models, object), len(self.added)),
            "wrong_labels": np.tile(self.added, len(self.models)),
            **{name: values.ravel().round(4) for name, values in curves},
        }


@dataclass(frozen=True)
class Thinning:
    """Fractions as (tunings, models, steps), of all repeats together."""

    models: tuple[str, ...]
    titles: tuple[str, ...]
    tunings: dict[str, str]  # the name and the title of each
    classes: tuple[str, ...]
    steps: Array  # per cent of the rare species' training crowns that are kept
    overall: Array
    mean_class: Array
    producer: Array  # (tunings, models, steps, classes)
    description: str
    step_title = "Labels of rare species kept (%)"

    def curves(self) -> dict[str, Array]:
        """Each figure by its title, with each tuning."""
        figures = {"Mean class accuracy": self.mean_class, "Overall accuracy": self.overall}
        figures |= {
            f"Producer's: {name}": self.producer[..., k] for k, name in enumerate(self.classes)
        }
        return {
            f"{figure}, {tuning}": curves
            for figure, values in figures.items()
            for tuning, curves in zip(self.tunings.values(), values, strict=True)
        }

    def columns(self) -> dict[str, Array]:
        tuning, model, step = np.indices(self.overall.shape).reshape(3, -1)
        producer = {
            f"producer_{name}": self.producer[..., k] for k, name in enumerate(self.classes)
        }
        figures = {"overall": self.overall, "mean_class": self.mean_class, **producer}
        return {
            "tuning": np.array(list(self.tunings), object)[tuning],
            "model": np.array(self.models, object)[model],
            "kept_pct": self.steps[step],
            **{name: values.ravel().round(4) for name, values in figures.items()},
        }


@dataclass(frozen=True)
class Effect:
    """What shuffling a feature or a set costs on held-out crowns."""

    name: str
    feature_set: str
    drop: float  # in the goal, as a fraction
    spread: float  # the standard deviation of `drop` over the shuffles
    loss: float  # the rise in log loss, which is steadier than `drop` and gives the order


@dataclass(frozen=True)
class Importance:
    """Most important first."""

    goal: str  # its title
    baseline: float
    validation: str
    sets: tuple[Effect, ...]
    features: tuple[Effect, ...]

    def columns(self) -> dict[str, Array]:
        effects = (*self.sets, *self.features)
        return {
            "kind": np.repeat(["set", "feature"], [len(self.sets), len(self.features)]),
            "name": np.array([effect.name for effect in effects], object),
            "feature_set": np.array([effect.feature_set for effect in effects], object),
            "log_loss_rise": np.round([effect.loss for effect in effects], 5),
            "accuracy_drop": np.round([effect.drop for effect in effects], 5),
            "accuracy_drop_sd": np.round([effect.spread for effect in effects], 5),
        }
