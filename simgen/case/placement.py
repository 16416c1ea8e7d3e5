"""Whether defects can lie where a case puts them."""

from collections.abc import Mapping, Sequence
from typing import Any

import shapely
from pydantic import TypeAdapter, ValidationError

from simgen.case.defects import Defect, Disbond, Impact, Insert, Porosity, Water
from simgen.case.extents import (
    bonded_area,
    extent,
    impact_gaps,
    inlaid_area,
    is_on_rear_face,
    water_depths,
)
from simgen.case.section import dropped
from simgen.case.shapes import ROUNDING_MM, check_within, overlap
from simgen.case.specimen import Specimen
from simgen.case.structure import PlyDrop
from simgen.errors import InputError
from simgen.schema import describe

_DEFECTS: TypeAdapter[tuple[Defect, ...]] = TypeAdapter(tuple[Defect, ...])
_PLACEHOLDER_MM = 1.0  # for a depth that cannot be found; validation then gives the reason


def parse_defects(data: Sequence[Any], specimen: Specimen, source: str) -> tuple[Defect, ...]:
    """As a case would hold them, without the cost of checking its specimen again."""
    try:
        defects = _DEFECTS.validate_python([with_depth(defect, specimen) for defect in data])
        check_defects(defects, specimen)
    except ValueError as error:
        cause = f"defects.{describe(error)}" if isinstance(error, ValidationError) else error
        raise InputError(f"{source}: {cause}") from None
    return defects


def with_depth(data: Any, specimen: Specimen | None) -> Any:
    """The plain data of a defect, with the `depth_mm` that follows from the part."""
    if not isinstance(data, Mapping) or data.get("kind") not in ("disbond", "water"):
        return data
    if data.get("depth_mm") is not None:
        return data
    draft = {**data, "depth_mm": _PLACEHOLDER_MM}
    if not specimen:
        return draft
    try:
        if data["kind"] == "water":
            water = Water.model_validate(draft)
            depth = water_depths(water.fill, water.against, specimen)[0]
        else:
            depth = _usual_bond(Disbond.model_validate(draft), specimen)
    except ValueError:
        return draft
    return draft | {"depth_mm": round(depth, 9) or _PLACEHOLDER_MM}


def _usual_bond(disbond: Disbond, specimen: Specimen) -> float:
    if overlap(disbond.outline, bonded_area(specimen)):
        return specimen.thickness_mm
    below = list(zip(specimen.faces_mm[1:], specimen.layers[1:], strict=False))
    cores = [top for top, layer in below if layer.is_core]
    return (cores or [top for top, _ in below] or [0.0])[0]


def check_defects(defects: Sequence[Defect], specimen: Specimen) -> None:
    known = all(layer.thickness_mm for layer in specimen.layers)
    for i, defect in enumerate(defects):
        try:
            if known:
                _check_depth(defect, specimen)
            if known and specimen.size_mm and not specimen.is_plain:
                _check_material_is_there(defect, specimen)
        except ValueError as error:
            raise ValueError(f"defects.{i}: {error}") from None
        if specimen.size_mm:
            key = "circle_mm" if defect.circle_mm else "polygon_mm"
            check_within(defect.outline, specimen.size_mm, f"defects.{i}.{key}")


def _check_depth(defect: Defect, specimen: Specimen) -> None:
    thickness = specimen.thickness_mm
    if isinstance(defect, Disbond):
        _check_bond(defect, specimen)
    elif isinstance(defect, Water):
        top = water_depths(defect.fill, defect.against, specimen)[0]
        if abs(top - defect.depth_mm) > ROUNDING_MM:
            raise ValueError(f"this water begins {top:g} mm deep; leave depth_mm out")
    elif defect.depth_mm > thickness - ROUNDING_MM or (
        isinstance(defect, Insert | Porosity | Impact)
        and defect.bottom_mm > thickness + ROUNDING_MM
    ):
        raise ValueError(
            f"with its depth_mm it reaches {defect.bottom_mm:g} mm, outside the plate, which is "
            f"{thickness:g} mm thick"
        )
    elif isinstance(defect, Impact):
        impact_gaps(defect, specimen)


def _check_bond(disbond: Disbond, specimen: Specimen) -> None:
    bonds = specimen.faces_mm[1:-1]
    if overlap(disbond.outline, bonded_area(specimen)):
        bonds.append(specimen.thickness_mm)
    if not bonds:
        raise ValueError(
            "a disbond needs a bond line, but here is only one layer, and no stiffener or doubler; "
            "a gap within a layer is a delamination"
        )
    if min(abs(depth - disbond.depth_mm) for depth in bonds) > ROUNDING_MM:
        raise ValueError(
            f"no bond line lies at a depth_mm of {disbond.depth_mm:g}; here they lie at "
            f"{', '.join(f'{depth:g}' for depth in bonds)} mm"
        )


def _check_material_is_there(defect: Defect, specimen: Specimen) -> None:
    shape = extent(defect, specimen)
    if shape.area < 1e-6 * defect.outline.area:
        raise ValueError("lies off the part, or within a cut-out")
    if overlap(shape, inlaid_area(specimen)):
        raise ValueError("lies in an inlay; give the material that holds the defects as layers")
    if is_on_rear_face(defect.depth_mm, specimen):
        return
    missing = [
        dropped(item, defect.depth_mm + 2 * ROUNDING_MM, specimen)
        for item in specimen.structure or ()
        if isinstance(item, PlyDrop)
    ]
    if missing and shape.difference(shapely.union_all(missing)).area < 1e-6 * shape.area:
        raise ValueError(
            f"at a depth_mm of {defect.depth_mm:g} it lies behind the rear face of a ply_drop"
        )
