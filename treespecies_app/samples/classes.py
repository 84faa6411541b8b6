"""From species to the classes that a model learns."""

from collections import Counter
from collections.abc import Mapping

from treespecies_app.core.settings.labels import LabelSettings

OTHER = "Other"


def assign_classes(
    counts: Mapping[str, int], groups: Mapping[str, str], settings: LabelSettings
) -> tuple[dict[str, str], list[str]]:
    """Each species' class (empty when it is set aside), and what the user should be told."""
    class_of = {species: groups.get(species) or species for species in counts}
    sizes: Counter[str] = Counter()
    for species, count in counts.items():
        sizes[class_of[species]] += count
    other = next((name for name in sizes if name.casefold() == OTHER.casefold()), OTHER)
    rare = [name for name, size in sizes.items() if size < settings.min_class_size]
    pooled = sum(sizes[name] for name in {*rare, other})
    grouped = settings.rare_species == "group" and pooled >= settings.min_class_size
    for species, name in class_of.items():
        if name in rare:
            class_of[species] = other if grouped else ""
    listed = ", ".join(f"{name} ({sizes[name]})" for name in rare if sizes[name])
    if not listed:
        return class_of, []
    fate = f"are grouped as '{other}'" if grouped else "are set aside from training and validation"
    return class_of, [
        f"Species with fewer than {settings.min_class_size} labelled crowns {fate}: {listed}."
    ]


def classes_in_test(
    class_of: Mapping[str, str], counts: Mapping[str, int], groups: Mapping[str, str]
) -> dict[str, str]:
    """Every test tree counts. One of a kind that is not learnt keeps its name, and is an error."""
    own = {species: groups.get(species) or species for species in class_of}
    learnt = {own[species] for species in class_of if counts[species] and class_of[species]}
    return {s: class_of[s] if own[s] in learnt else own[s] for s in class_of}
