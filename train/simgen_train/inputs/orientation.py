"""The eight ways to turn and mirror an image, none of which changes the physics."""

from typing import NamedTuple

from torch import Tensor


class Orientation(NamedTuple):
    """Mirror first, then transpose. Images are (..., row, column); boxes are x0, y0, x1, y1, and
    `shape` is always that of the image before the change."""

    mirror_x: bool
    mirror_y: bool
    transpose: bool

    def image(self, image: Tensor) -> Tensor:
        mirrored = self._mirrored(image)
        return mirrored.transpose(-1, -2) if self.transpose else mirrored

    def image_back(self, image: Tensor) -> Tensor:
        return self._mirrored(image.transpose(-1, -2) if self.transpose else image)

    def boxes(self, boxes: Tensor, shape: tuple[int, ...]) -> Tensor:
        return self._transposed_boxes(self._mirrored_boxes(boxes, shape))

    def boxes_back(self, boxes: Tensor, shape: tuple[int, ...]) -> Tensor:
        return self._mirrored_boxes(self._transposed_boxes(boxes), shape)

    def _mirrored(self, image: Tensor) -> Tensor:
        axes = [axis for axis, wanted in ((-1, self.mirror_x), (-2, self.mirror_y)) if wanted]
        return image.flip(axes) if axes else image

    def _mirrored_boxes(self, boxes: Tensor, shape: tuple[int, ...]) -> Tensor:
        boxes = boxes.clone()
        if self.mirror_x:
            boxes[:, [0, 2]] = shape[-1] - boxes[:, [2, 0]]
        if self.mirror_y:
            boxes[:, [1, 3]] = shape[-2] - boxes[:, [3, 1]]
        return boxes

    def _transposed_boxes(self, boxes: Tensor) -> Tensor:
        return boxes[:, [1, 0, 3, 2]] if self.transpose else boxes


# In this order the first two, and the first four, differ as much as they can.
ORIENTATIONS = tuple(
    Orientation(bool(code & 1), bool(code & 2), bool(code & 4)) for code in (0, 7, 3, 4, 1, 6, 2, 5)
)
