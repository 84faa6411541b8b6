import pytest

from treespecies_app.formats.crs import frame_of, to_frame
from treespecies_app.inputs.wording import place_in_words


@pytest.mark.parametrize(
    ("crs", "text"),
    [
        ("EPSG:4326", "15.123456, 47.654321"),
        ("EPSG:3857", "1669792.4, 5942074.1"),
        ("EPSG:2903", "1600000.5, 1450000.0"),
    ],
)
def test_a_place_is_given_in_the_crs_of_the_data(crs, text):
    x, y = map(float, text.split(","))
    frame = frame_of(crs, (x, y))
    assert place_in_words(tuple(map(float, to_frame(x, y, crs, frame))), frame) == text
