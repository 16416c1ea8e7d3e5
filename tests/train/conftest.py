from tests.flashed_plates import dataset, make  # noqa: F401
