"""The classes of a project's point cloud, for the user to give each its role."""

from typing import NamedTuple

from treespecies_app.core.points import CLASS_NAMES
from treespecies_app.core.progress import Progress
from treespecies_app.project.project import Project
from treespecies_app.survey.class_sample import sample_classes
from treespecies_app.survey.cloud import open_headers


class PointClass(NamedTuple):
    code: int
    name: str
    share: float
    role: str  # unless the user states another


def point_classes(project: Project, progress: Progress) -> list[PointClass]:
    """From the last run if that still holds, else from a sample."""
    reading, survey = project.settings.reading, project.survey
    found = survey.manifest.decided.get("classes") if survey else None
    if not found or project.crowns_are_stale:
        files = open_headers(project.inputs.lidar, reading, progress.quiet()).files
        found = sample_classes(files, reading, progress)
    total, roles = sum(count for _, count, _ in found), {code: role for code, _, role in found}
    return [
        PointClass(
            code,
            CLASS_NAMES.get(code, "vendor's own"),
            sum(count for own, count, _ in found if own == code) / total,
            role,
        )
        for code, role in roles.items()
    ]
