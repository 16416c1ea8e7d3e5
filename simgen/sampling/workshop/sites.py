"""Where a defect lies on a real part: in the open, by structure, or across the view's border."""

import numpy as np
import shapely
import shapely.affinity
from pydantic import NonNegativeFloat, model_validator

from simgen.case.specimen import Specimen
from simgen.sampling.distributions import Rng, weighted_index
from simgen.sampling.ranges import Amount, Share, number
from simgen.sampling.view import View
from simgen.schema import Schema

_TRIES = 30  # of the chosen site, and then as many anywhere
_INSET_MM = 1e-3  # keeps an outline on the plate when its corners are rounded


class Sites(Schema):
    """The weights of a defect's places: anywhere, by structure or an edge, or on the border."""

    anywhere: NonNegativeFloat
    touching: NonNegativeFloat
    beside: NonNegativeFloat
    border: NonNegativeFloat
    beside_gap: Amount
    least_seen: Share

    @model_validator(mode="after")
    def _one_has_weight(self) -> "Sites":
        if not any(self._weights):
            raise ValueError("at least one needs a weight above 0")
        return self

    @property
    def _weights(self) -> list[float]:
        return [self.anywhere, self.touching, self.beside, self.border]

    def draw(
        self,
        shape: shapely.Polygon,
        region: shapely.Geometry,
        specimen: Specimen,
        view: View,
        taken: shapely.Geometry,
        rng: Rng,
    ) -> shapely.Polygon | None:
        """`shape` moved so that enough of it is seen within `region`; None if there is no room."""
        assert specimen.size_mm
        plate = shapely.box(0, 0, *specimen.size_mm).buffer(-_INSET_MM)
        seen = region & view.outline
        guide = self._guide(shape, specimen, view, rng)
        guide = shapely.line_merge(guide & seen.buffer(_INSET_MM))
        for attempt in range(2 * _TRIES):
            if guide.length and attempt < _TRIES:
                centre = guide.interpolate(rng.random(), normalized=True).coords[0]
            else:
                centre = rng.uniform(*np.reshape(seen.bounds, (2, 2)))
            outline = shapely.affinity.translate(shape, *centre) & plate
            whole = isinstance(outline, shapely.Polygon) and not outline.intersects(taken)
            if whole and (outline & seen).area > self.least_seen * min(shape.area, seen.area):
                return outline
        return None

    def _guide(
        self, shape: shapely.Polygon, specimen: Specimen, view: View, rng: Rng
    ) -> shapely.Geometry:
        """The lines on which the centre is to lie; none if it may lie anywhere."""
        site = ("anywhere", "touching", "beside", "border")[weighted_index(self._weights, rng)]
        radius = np.sqrt(shape.area / np.pi)
        if site == "anywhere":
            return shapely.MultiLineString()
        if site == "border":
            return view.outline.buffer(-radius / 2).boundary
        features = [specimen.blank, *(item.outline for item in specimen.structure or ())]
        away = radius * (1 + number(self.beside_gap, rng) if site == "beside" else 0.5)
        return features[int(rng.integers(len(features)))].boundary.buffer(away, 4).boundary
