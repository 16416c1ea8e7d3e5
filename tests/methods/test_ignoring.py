import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from simgen import InputError
from simgen.methods.ignoring import IgnoredAreas

MASK = np.zeros((24, 32), bool)
MASK[8:16, 8:24] = True
CORNERS = [[8, 8], [24, 8], [24, 16], [8, 16]]
FLAT = np.ravel(CORNERS).tolist()
BOX = [8, 8, 24, 16]


@pytest.mark.parametrize(
    "source",
    [MASK, 255 * MASK, MASK.tolist(), CORNERS, [CORNERS], np.array([CORNERS]), [FLAT], [BOX], BOX],
)
def test_masks_polygons_and_boxes_mean_the_same_pixels(source):
    assert_array_equal(IgnoredAreas.of(source).mask(MASK.shape), MASK)


@pytest.mark.parametrize("name", ["grey.png", "ones.tif", "red.png", "clear.png", "m.jpg", "m.npy"])
def test_a_mask_is_read_as_people_save_it(tmp_path, name):
    path, level = tmp_path / name, MASK.astype("u1")
    channels = {"red.png": [200, 0, 0], "clear.png": [0, 0, 0, 128]}.get(name)
    image = level[..., None] * np.uint8(channels) if channels else level * (255, 1)["ones" in name]
    np.save(path, MASK) if name == "m.npy" else Image.fromarray(image).save(path)
    assert_array_equal(IgnoredAreas.of(path).mask(MASK.shape), MASK)


def test_polygons_are_read_from_a_file(tmp_path):
    (tmp_path / "areas.json").write_text(json.dumps([CORNERS]))
    assert_array_equal(IgnoredAreas.of(str(tmp_path / "areas.json")).mask(MASK.shape), MASK)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (MASK.T, "24 × 32, but the frames 32 × 24"),
        ([[[1, 1], [5, 5]]], "polygons in pixels"),
        ([[100, 100, 120, 120]], "covers none"),
        ("absent.png", "no such file"),
        (3, "polygons in pixels"),
    ],
)
def test_what_is_no_area_of_the_frames_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        IgnoredAreas.of(source).mask(MASK.shape)


@pytest.mark.parametrize("box", [[50, 35, 8, 8], [10, 35, 20, 8], [5, 5, 5, 9]])
def test_a_box_with_its_corners_out_of_order_is_refused(box):
    with pytest.raises(InputError, match="x0 < x1"):
        IgnoredAreas.of([[0, 0, 4, 4], box])
