"""What ImageJ, OME, GDAL and tifffile say of a TIFF's pages: their order, times and scale."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simgen.errors import InputError
from simgen.readers.packing import Packing
from simgen.readers.units import size_of, unit_named

_AXES = {"T": "frame", "Z": "slice", "C": "channel"}
_IMAGEJ_LINE = 0  # its calibration function c0 + c1 x
_GDAL_METADATA, _GDAL_NODATA = 42112, 42113


@dataclass
class TiffDescription:
    """`axes` are the lengths, by name, of the axes along which the pages run, slowest first."""

    axes: dict[str, int] = field(default_factory=dict)
    interval_s: float = 0.0
    packing: Packing = field(default_factory=Packing)
    unit: str | None = None

    @property
    def count(self) -> int:
        return math.prod(self.axes.values())

    def frames_among(self, pages: int, choice: str | None) -> range:
        """The pages of one channel and slice, which `choice` names if there are several."""
        axes = {name: length for name, length in self.axes.items() if length > 1}
        if len(axes) < 2:  # plain stacks are often saved as slices or channels
            return range(pages)
        if pages != self.count:
            raise InputError(f"should have {self.count:,} pages by its header, but has {pages:,}")
        time = next((n for n in ("frame", "slice") if n in axes), max(axes, key=axes.__getitem__))
        chosen = {name: int(n) for name, n in re.findall(r"([a-z]+) ?(\d{1,9})", choice or "")}
        others = {name: length for name, length in axes.items() if name != time}
        if chosen.keys() != others.keys() or any(not 0 < chosen[n] <= axes[n] for n in chosen):
            held = " and ".join(f"{length} {name}s" for name, length in others.items())
            example = "_".join(f"{name}1" for name in others)
            raise InputError(f"holds {held}; pick the thermal one, as by read.variable={example}")
        lengths = list(axes.values())
        start = int(np.ravel_multi_index([chosen.get(name, 1) - 1 for name in axes], lengths))
        step = math.prod(lengths[list(axes).index(time) + 1 :])
        return range(start, start + step * axes[time], step)


def describe_pages(first: Any, imagej: dict[str, Any] | None) -> TiffDescription:
    """From the `first` page's tags."""
    text = first.description
    if imagej:
        found = _imagej(imagej)
    elif re.search(r"<(\w+:)?OME\b", text[:2000]):
        found = _ome(text)
    else:
        found = _shaped(text, len(first.shape))
    if _GDAL_NODATA in first.tags or _GDAL_METADATA in first.tags:
        found.packing = _gdal(first.tags, found.packing)
    return found


def _imagej(stated: dict[str, Any]) -> TiffDescription:
    found = TiffDescription({name: int(stated.get(f"{name}s", 1)) for name in _AXES.values()})
    if found.count == 1:
        found.axes = {"frame": int(stated.get("images", 1))}
    if interval := float(stated.get("finterval", 0)):
        unit = str(stated.get("tunit", "s")).replace("\\u00B5", "µ")
        if unit not in ("frame", "frames"):
            found.interval_s = interval * size_of(unit, "time", "its frame interval")
    if "c0" in stated:
        if stated.get("cf") != _IMAGEJ_LINE:
            raise InputError(
                "has a curved ImageJ calibration; apply it with Image > Type > 32-bit, and save"
            )
        found.packing = Packing(float(stated.get("c1", 1)), float(stated["c0"]))
        if (unit := str(stated.get("vunit", "Gray Value"))).lower() != "gray value":
            found.unit = unit_named(unit.replace("\\u00B0", "°"))
    return found


def _ome(text: str) -> TiffDescription:
    """Read here, since tifffile would open the other files that it names."""
    tag = re.search(r"<(?:\w+:)?Pixels\s([^<>]*)", text)
    stated = dict(re.findall(r"""\b(\w{1,40})=["']([^"']*)""", tag[1][:4000] if tag else ""))
    order = stated.get("DimensionOrder", "XYCZT")[:1:-1]
    lengths = {axis: int(stated.get(f"Size{axis}", 1)) for axis in order if axis in _AXES}
    if samples := re.search(r'SamplesPerPixel="([1-9]\d*)"', text):
        lengths["C"] = lengths.get("C", 1) // int(samples[1])
    size = size_of(stated.get("TimeIncrementUnit", "s"), "time", "its frame interval")
    interval = float(stated.get("TimeIncrement", 0)) * size
    return TiffDescription({_AXES[axis]: length for axis, length in lengths.items()}, interval)


def _shaped(text: str, page_axes: int) -> TiffDescription:
    try:
        stated = json.loads(text)
        lengths = [int(length) for length in stated["shape"]]
    except (ValueError, TypeError, KeyError):
        return TiffDescription()
    if len(lengths) > 2 and lengths[-1] == 1:
        lengths.pop()
    lengths = lengths[:-page_axes]
    letters = str(stated.get("axes", ""))[: len(lengths)]
    if len(set(letters) & set(_AXES)) != len(lengths):
        # Without names, the longest axis is time.
        ranks = np.argsort(np.argsort(np.negative(lengths), stable=True))
        names = ["frame", "channel", "slice", *(f"axis{'x' * i}" for i in range(len(lengths)))]
        return TiffDescription({names[r]: length for r, length in zip(ranks, lengths, strict=True)})
    return TiffDescription({_AXES[a]: length for a, length in zip(letters, lengths, strict=True)})


def _gdal(tags: Any, packing: Packing) -> Packing:
    metadata = str(tags.valueof(_GDAL_METADATA, ""))
    numbers = {"scale": packing.scale, "offset": packing.offset}
    for role in numbers:
        stated = {float(text) for text in re.findall(rf'role="{role}"[^<>]*>([^<]+)', metadata)}
        if len(stated) > 1:
            raise InputError(f"has a different {role} for each band; save the values themselves")
        numbers[role] = next(iter(stated), numbers[role])
    mark = float(str(tags.valueof(_GDAL_NODATA, "")).strip().replace(",", ".") or "nan")
    return Packing(numbers["scale"], numbers["offset"], () if math.isnan(mark) else (mark,))
