"""Writing points, with further values per point, as LAS 1.4 or LAZ."""

from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path

import laspy
import lazrs
import numpy as np
from pyproj import CRS

from treespecies_app.cache.atomic import replacing, write_failure
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.points import Points
from treespecies_app.formats.crs import from_frame, old_wkt, own_wkt

Part = tuple[Points, Mapping[str, Array]]

_HEIGHTS_IN_METRES = 'VERT_CS["Height",VERT_DATUM["unknown",2005],UNIT["metre",1],AXIS["Up",UP]]'
_DEGREES_PER_ANGLE_STEP = 0.006


def write_points(
    path: Path, frame: MapFrame, parts: Iterable[Part], standard_time: bool = False
) -> None:
    """x and y are in the data's own CRS and z in metres; the further values become extra bytes.

    With `standard_time` the points have adjusted GPS time, else seconds of the week.
    """
    parts = (part for part in parts if len(part[0]))
    first = next(parts, (Points.empty(), {}))
    header = _header(first, frame)
    header.global_encoding.gps_time_type = laspy.header.GpsTimeType(standard_time)
    with replacing(path) as temporary:
        try:
            with laspy.open(temporary, "w", header=header) as writer:
                for part in chain([first], parts):
                    writer.write_points(_records(part, header, frame))
        except lazrs.LazrsError as error:
            raise write_failure(temporary, error) from error
        except OverflowError as error:
            cause = "The points lie too far apart for one file."
            raise Refusal(path, cause, "Export one area at a time.") from error


def _header(first: Part, frame: MapFrame) -> laspy.LasHeader:
    points, values = first
    header = laspy.LasHeader(version="1.4", point_format=6 if points.rgb is None else 7)
    header.generating_software = "TreeSpecies"
    header.add_extra_dims([laspy.ExtraBytesParams(name, v.dtype) for name, v in values.items()])
    step = 0.001
    if wkt := own_wkt(frame):
        step = 1e-8 if CRS.from_wkt(wkt).is_geographic else step
        text = (
            f'COMPD_CS["With heights in metres",{old_wkt(wkt, "WKT1_GDAL")},{_HEIGHTS_IN_METRES}]'
        )
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(text))
        header.global_encoding.wkt = True
    header.scales = np.array([step, step, 0.001])
    if len(points):
        x, y = from_frame(points.x[:1], points.y[:1], frame)
        header.offsets = np.floor([x[0], y[0], 0])
    return header


def _records(part: Part, header: laspy.LasHeader, frame: MapFrame) -> laspy.ScaleAwarePointRecord:
    points, values = part
    records = laspy.ScaleAwarePointRecord.zeros(len(points), header=header)
    if not len(points):
        return records
    records.x, records.y = from_frame(points.x, points.y, frame)
    records.z = points.z.astype(np.float64)
    records.intensity = np.clip(np.rint(np.nan_to_num(points.intensity)), 0, 65535)
    records.return_number = np.minimum(points.return_number, 15)
    records.number_of_returns = np.minimum(points.return_count, 15)
    records.classification = points.classification
    if points.gps_time is not None:
        records.gps_time = points.gps_time
    if points.scan_angle is not None:
        records.scan_angle = np.rint(points.scan_angle / _DEGREES_PER_ANGLE_STEP)
    if points.rgb is not None and header.point_format.id == 7:
        records.red, records.green, records.blue = points.rgb.T.astype(np.uint16) * 257
    for name, column in values.items():
        records[name] = column
    return records
