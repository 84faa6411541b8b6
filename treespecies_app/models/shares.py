"""How many of a map's crowns truly are of each class, which is not how many it gives to each.

The default goal favours rare species, and every model has errors that do not cancel. Calibrated
probabilities add up to the true shares, if the forest is mixed as the labels are.
"""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Accuracy, Estimate
from treespecies_app.models.metrics import Z_95

# Left free, the fit takes any difference in light or site for a difference in species.
_PULL = 0.3
_ROUNDS = 60


def adapted(probabilities: Array, prior: Array) -> Array:
    """The probabilities under the mix of classes that these crowns suggest (Saerens et al. 2002).

    The logarithms of the factors by which the shares change are drawn towards zero.
    """
    logs = np.zeros(len(prior))
    for _ in range(_ROUNDS):
        found, shares = probabilities * np.exp(logs), prior * np.exp(logs)
        found /= found.sum(axis=1, keepdims=True)
        logs += found.mean(axis=0) - shares / shares.sum() - _PULL * logs
    return found


def true_class_rates(probabilities: Array, predicted: Array, prior: Array) -> Array:
    """(2, mapped, true): what the crowns mapped as each class are, adapted and as calibrated."""
    identity = np.eye(len(prior))
    if not len(predicted):
        return np.array([identity, identity])
    mapped = identity[predicted].T
    sizes = mapped.sum(axis=1, keepdims=True)
    both = adapted(probabilities, prior), probabilities
    return np.array([np.where(sizes, mapped @ each / sizes.clip(1), identity) for each in both])


def confusion_rates(accuracy: Accuracy, classes: tuple[str, ...]) -> Array:
    """As `true_class_rates`, for a run that kept no probabilities."""
    at = [accuracy.classes.index(name) for name in classes]
    counts = accuracy.confusion[np.ix_(at, at)] + 1e-9 * np.eye(len(at))
    return np.array([counts / counts.sum(axis=1, keepdims=True)] * 2)


def tested_counts(accuracy: Accuracy | None, classes: tuple[str, ...], crowns: int) -> Array | None:
    """Held-out crowns by predicted class; of `crowns` labels, none counts twice."""
    if accuracy is None:
        return None
    counts = accuracy.confusion.sum(axis=1)[[accuracy.classes.index(name) for name in classes]]
    return np.asarray(counts * min(crowns / accuracy.confusion.sum(), 1))


def estimate_shares(
    mapped: Array, unusual: Array, rates: Array, tested: Array | None, known: Array
) -> tuple[Estimate, ...]:
    """`mapped` and `unusual` count predicted crowns by class, and `known` labelled ones by species.

    A rate is as uncertain as `tested` crowns leave it. The margin also holds what adapting the
    rates has changed, and what would change if the unusual crowns were mixed like the others.
    """
    (value, plain), total = mapped @ rates, mapped.sum() + known.sum()
    margin = np.full(len(value), np.nan)
    if tested is not None:
        count = tested[:, None] + 1
        rate = (rates[0] * tested[:, None] + 0.5 * (rates[0] > 0)) / count
        variance = (mapped[:, None] ** 2 / count + mapped[:, None]) * rate * (1 - rate)
        guessed = unusual @ rates[0]
        others = value - guessed + known
        alike = unusual.sum() * others / max(others.sum(), 1)
        margin = Z_95 * np.sqrt(variance.sum(axis=0)) + abs(value - plain) + abs(guessed - alike)
    ends = np.clip([value, value - margin, value + margin], 0, mapped.sum())
    return tuple(Estimate(*each) for each in ((ends + known) / max(total, 1)).T.tolist())
