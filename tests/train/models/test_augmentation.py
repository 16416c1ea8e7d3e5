import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torchvision.ops import masks_to_boxes

from simgen_train.inputs.augmentation import CANVAS, augment, superposed
from simgen_train.inputs.example import ORIENTATIONS, RECOGNISED, Example
from simgen_train.models.compact_network import pixel_weights
from simgen_train.models.optimising import orthogonalised


def marked(rows, columns):
    mask = torch.zeros(rows, columns, dtype=torch.int16)
    mask[3:20, columns - 30 : columns - 2] = 1
    boxes = torch.tensor([[columns - 30.0, 3, columns - 2, 20]])
    return Example(5.0 * mask.expand(12, -1, -1), torch.zeros(14), boxes, mask, torch.zeros(1))


@given(rows=st.integers(32, 300), columns=st.integers(32, 300), seed=st.integers(0, 999))
def test_image_mask_and_box_move_together_and_the_original_stays(rows, columns, seed):
    original = marked(rows, columns)
    varied = augment(original, np.random.default_rng(seed))
    assert varied.images.shape == (12, CANVAS, CANVAS)
    for inside in (varied.mask > 0, varied.images.mean(dim=0) > 2.5):
        bounds = masks_to_boxes(inside[None]) + torch.tensor([0, 0, 1, 1])
        np.testing.assert_allclose(bounds, varied.boxes, atol=1)
    assert torch.equal(original.images, marked(rows, columns).images)


def in_noise(box, timing, kind):
    x0, y0, x1, y1 = box
    mask = torch.zeros(CANVAS, CANVAS, dtype=torch.int16)
    mask[100:110] = RECOGNISED
    mask[y0:y1, x0:x1] = 1
    noise = torch.randn(4, CANVAS, CANVAS, generator=torch.Generator().manual_seed(kind))
    labels = torch.tensor([box]).float(), mask, torch.tensor([timing]), torch.tensor([kind])
    return Example(noise + 5 * (mask > 0), torch.zeros(14), *labels)


@given(seed=st.integers(0, 999))
def test_superposed_examples_keep_both_defects_and_the_level_of_the_noise(seed):
    first, second = in_noise([5, 5, 25, 30], -1.0, 2), in_noise([60, 90, 90, 120], -2.0, 3)
    both = superposed(first, second, np.random.default_rng(seed))
    inside = torch.stack([both.mask == 1, both.mask == 2])
    assert torch.equal(masks_to_boxes(inside) + torch.tensor([0, 0, 1, 1]), both.boxes)
    assert all(both.images[:, each].mean() > 2 for each in inside)
    assert both.images[:, both.mask <= 0].std() == pytest.approx(1, abs=0.02)
    assert both.kinds.tolist() == [2, 3] and both.mask[105, 0] == RECOGNISED
    np.testing.assert_equal(both.timing.numpy(), [-1, np.nan])


def test_examples_whose_defects_would_meet_are_not_superposed():
    first, second = in_noise([5, 5, 25, 30], -1.0, 2), in_noise([20, 20, 40, 40], -2.0, 3)
    assert superposed(first, second, np.random.default_rng(0)) is first


@pytest.mark.parametrize("turn", ORIENTATIONS)
def test_each_orientation_is_undone(turn):
    example = marked(40, 50)
    turned = example.oriented(turn)
    assert torch.equal(turn.image_back(turned.mask), example.mask)
    assert torch.equal(turn.boxes_back(turned.boxes, (40, 50)), example.boxes)


def test_a_small_defect_weighs_nearly_as_much_as_a_large_one():
    masks = torch.zeros(1, CANVAS, CANVAS, dtype=torch.int16)
    masks[0, 10:16, 10:16], masks[0, 50:110, 50:110], masks[0, :8, 100:] = 1, 2, RECOGNISED
    weights = pixel_weights(masks)
    small, large = (weights[masks == number].sum() for number in (1, 2))
    assert large / 3 < small < large  # with a hundredth of the area
    assert weights[0, 9, 12] == weights[0, 12, 12] and (weights[0, :40, 30:] == 1).all()


def test_muon_points_along_the_polar_factor():
    matrix = torch.randn(96, 24, generator=torch.Generator().manual_seed(0))
    u, _, v = torch.linalg.svd(matrix, full_matrices=False)
    in_singular_basis = u.T @ orthogonalised(matrix) @ v.T
    np.testing.assert_allclose(in_singular_basis, np.eye(24), atol=0.35)
