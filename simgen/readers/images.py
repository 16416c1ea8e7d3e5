"""Single PNG, JPEG, BMP and WebP frames."""

import warnings
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from simgen.errors import InputError
from simgen.readers.limits import check_memory, check_shape
from simgen.readers.options import ReadOptions
from simgen.readers.pictures.colours import pack
from simgen.readers.source import Pictures, Source

_WORKING_BYTES = 32  # for each pixel
_RADIOMETRIC = (
    "the JPEG also holds FLIR's raw values, which are not read; FLIR Thermal Studio exports them "
    "as temperatures"
)


def read_picture(path: Path, options: ReadOptions) -> Source:
    # Our own limits apply, and broken EXIF data does not spoil the pixels.
    with warnings.catch_warnings(action="ignore"), _opened(path) as image:
        check_shape((1, image.height, image.width))
        check_memory(_WORKING_BYTES * image.height * image.width)
        format = "JPEG" if image.format == "MPO" else str(image.format)
        if format == "WEBP" and getattr(image, "is_animated", False):
            raise InputError("is an animated WebP; save it as a video, or as one file a frame")
        if image.mode.startswith(("I", "F", "1")):
            return Source(format, np.asarray(image, np.float32)[None], whole_numbers=True)
        segments = [data for _, data in getattr(image, "applist", [])]
        notes = [_RADIOMETRIC] if any(data.startswith(b"FLIR\0") for data in segments) else []
        if format == "JPEG" and ExifTags.Base.Orientation in image.getexif():
            ImageOps.exif_transpose(image, in_place=True)
        frames = pack(np.asarray(image.convert("RGB")))[None]
        return Source(format, frames, pictures=Pictures(format in ("JPEG", "WEBP")), notes=notes)


def _opened(path: Path) -> Image.Image:
    try:
        return Image.open(path, formats=["PNG", "BMP", "JPEG", "WEBP"])
    except Image.DecompressionBombError:
        raise InputError("claims more pixels than the limits allow in one picture") from None
    except UnidentifiedImageError:
        raise InputError(
            "is a picture that is cut short or damaged; export it again, at best as TIFF or CSV"
        ) from None
