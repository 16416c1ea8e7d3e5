"""The index page and the one table of `detect` on several recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from simgen.reports.page import Report
from simgen.reports.pictures import ANOMALY
from simgen.reports.spreadsheet import csv_text
from simgen.reports.tiles import Tile, add_tiles
from simgen_train.reports.defect_table import COLUMNS, shown_columns


@dataclass(frozen=True, eq=False)
class BatchEntry:
    """One recording: the `summary` of what is in its `folder`, or the `error` that stopped it."""

    path: Path
    folder: str
    summary: Mapping[str, Any] = field(default_factory=dict)
    picture: Tile | None = None
    error: str | None = None

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", ()))

    @property
    def failure(self) -> str:
        cause = str(self.error).removeprefix(f"{self.path}: ")
        return f"{self.path} was not inspected: {cause}"

    def row(self, image_id: int) -> dict[str, Any]:
        return {
            "input": self.path,
            "image_id": image_id,
            "folder": None if self.error else self.folder,
            "detections": self.summary.get("detections"),
            "warnings": self.warnings,
            "error": self.error,
        }


def batch_csv(entries: Sequence[BatchEntry]) -> str:
    return csv_text(_defects(entries), ["recording", *COLUMNS])


def batch_report(entries: Sequence[BatchEntry], subtitle: str) -> Report:
    report, defects = Report("Detection", subtitle), _defects(entries)
    failed = [entry for entry in entries if entry.error]
    report.warnings(entry.failure for entry in failed)
    report.facts(
        {
            "recordings": len(entries),
            "with defects": sum(bool(entry.summary.get("detections")) for entry in entries),
            "not inspected": len(failed),
            "defects": len(defects),
        }
    )
    report.add("recordings", rows=[_line(entry) for entry in entries])
    pictures = [entry.picture for entry in entries if entry.picture]
    add_tiles(report, pictures, f"Defects have green boxes. {ANOMALY}")
    report.heading("All defects")
    if keys := shown_columns(defects):
        cells = [[row["recording"], *(row[key] for key in keys)] for row in defects]
        report.table(["recording", *(COLUMNS[key] for key in keys)], cells)
    else:
        report.text("Nothing reached the threshold. Each report says what could have been seen.")
    report.download("defects.csv", batch_csv(entries), "The defects as CSV")
    return report


def _defects(entries: Sequence[BatchEntry]) -> list[dict[str, Any]]:
    return [
        {"recording": str(entry.path), **row}
        for entry in entries
        for row in entry.summary.get("defects") or ()
    ]


def _line(entry: BatchEntry) -> dict[str, Any]:
    link = f"./{quote(entry.folder, errors='surrogateescape')}/report.html"
    return {
        "name": str(entry.path),
        "link": None if entry.error else link,
        "defects": "not inspected" if entry.error else entry.summary["detections"],
        "remarks": [entry.error] if entry.error else entry.warnings,
    }
