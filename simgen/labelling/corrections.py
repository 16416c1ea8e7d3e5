"""Reading corrected labels back."""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_fill_holes

from simgen.arrays import BoolArray
from simgen.dataset.dataset import Dataset, case_path, open_dataset
from simgen.dataset.manifest import begun_with, write_manifest
from simgen.dataset.sample import Sample, write_sample
from simgen.errors import InputError, SimgenWarning
from simgen.labelling.coco_export import Annotation, read_exports
from simgen.labelling.folder import MODEL_LABELLED, claim_folder, write_for_review
from simgen.labelling.pairs import SAME_DEFECT, without_twins
from simgen.labelling.samples import DefectLabel, with_outlines


class _Review(NamedTuple):
    """One picture's annotations; `paired` if its tool makes a box and a polygon of each label."""

    annotations: list[Annotation]
    paired: bool


def correct_labels(
    data: Dataset | str | Path, corrections: str | Path, out: str | Path, overwrite: bool = False
) -> Dataset:
    """A copy in `out` of a dataset that `label` made, with the labels of a COCO file.

    `corrections` is the JSON or ZIP file that CVAT or Label Studio exports. A picture that it lists
    gets exactly its labels, and the others keep theirs. An outline keeps the depth of the old one
    that it mostly overlaps, unless it gives its own `depth_mm`.
    """
    dataset = open_dataset(data)
    if dataset.info.get("labels") != MODEL_LABELLED:
        raise InputError(f"{dataset.folder} was not made by `simgen label`; its labels are exact")
    path, folder = Path(corrections).expanduser(), Path(out).expanduser()
    reviewed = _by_case(path, dataset)
    for number, review in reviewed.items():  # a fault must show before anything is written
        where = f"{path}: a label of picture {number:06d}"
        for warning in _labels(dataset[number], review, where)[1]:
            warnings.warn(f"picture {number:06d}: {warning}", SimgenWarning, stacklevel=2)
    kept = ("labels", "labeller", "case", "sources")
    identity = {key: dataset.info.get(key) for key in kept}
    identity["corrected"] = sorted({*dataset.info.get("corrected", ()), *reviewed})
    with claim_folder(folder, [dataset.folder, path], overwrite) as run:
        run.refuse("dataset.yaml")
        begun_with(run, identity)
        entries = []
        for number, entry in enumerate(dataset.info["recordings"]):
            sample = dataset[number]
            if number in reviewed:
                outlines, _ = _labels(sample, reviewed[number], str(path))
                sample = with_outlines(sample, outlines, entry["pixel_mm"])
            write_sample(sample, case_path(folder, number))
            entries.append(entry | {"defects": len(sample.boxes)})
        write_manifest(folder, len(entries), **identity, recordings=entries)
        corrected = Dataset.open(folder)
        write_for_review(corrected)
    return corrected


def _by_case(path: Path, dataset: Dataset) -> dict[int, _Review]:
    reviewed: dict[int, _Review] = {}
    for export in read_exports(path):
        labels = defaultdict(list)
        for annotation in export.annotations:
            labels[annotation.image_id].append(annotation)
        kinds = {bool(annotation.segmentation) for annotation in export.annotations}
        paired = export.is_from_label_studio and len(kinds) == 2
        for picture in export.images:
            name, number = picture.file_name[-80:], picture.number
            if number is None or number >= len(dataset):
                raise InputError(f"{path}: '{name}' is none of the pictures of {dataset.folder}")
            if number in reviewed:
                raise InputError(f"{path}: lists picture {number:06d} twice")
            rows, columns = dataset[number].mask.shape
            if (picture.width or columns, picture.height or rows) != (columns, rows):
                raise InputError(
                    f"{path}: '{name}' has {picture.width} × {picture.height} pixels, but case "
                    f"{number} has {columns} × {rows}; label the pictures as they are"
                )
            reviewed[number] = _Review(labels.pop(picture.id, []), paired)
        if labels:
            raise InputError(
                f"{path}: a label has image_id {next(iter(labels))}, which no image has"
            )
    return reviewed


def _labels(sample: Sample, review: _Review, where: str) -> tuple[list[DefectLabel], list[str]]:
    """A picture's new labels, and warnings about them."""
    try:
        masks = [annotation.mask(sample.mask.shape) for annotation in review.annotations]
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    if not all(mask.any() for mask in masks):
        raise InputError(f"{where}: it covers the centre of no pixel")
    kept, warned = without_twins(review.annotations, masks, sample.mask, review.paired)
    labels = []
    for drawn, old in kept:
        # A shape that was moved clear of its old place is not known to lie as deep.
        stays = old and (sample.mask[drawn.mask] == old).any()
        depth = float(sample.depth_mm[old - 1]) if stays else _old_depth(sample, drawn.mask)
        kind = sample.kind[old - 1] if stays else ""
        labels.append(DefectLabel(drawn.mask, drawn.annotation.depth() or depth, kind))
    return labels, warned


def _old_depth(sample: Sample, mask: BoolArray) -> float | None:
    for i in np.unique(sample.mask[mask & (sample.mask > 0)]):
        old = binary_fill_holes(sample.mask == i)
        if (old & mask).sum() >= SAME_DEFECT * (old | mask).sum():
            return float(sample.depth_mm[i - 1])
    return None
