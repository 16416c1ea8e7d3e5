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
    """One recording: the `summary` of what is in its `folder`, or the `cause` that stopped it."""

    path: Path
    name: str
    folder: str
    summary: Mapping[str, Any] = field(default_factory=dict)
    picture: Tile | None = None
    cause: str | None = None

    @property
    def error(self) -> str | None:
        """Why it says nothing about the part: it could not be read, or was not heated."""
        return self.cause or self.summary.get("error")

    @property
    def unexplained(self) -> int:
        return 0 if self.error else int(self.summary["unexplained"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", ()))

    @property
    def failure(self) -> str:
        cause = str(self.error).removeprefix(f"{self.path}: ")
        return f"{self.name} was not inspected: {cause}"

    def row(self, image_id: int) -> dict[str, Any]:
        return {
            "input": self.path,
            "image_id": image_id,
            "folder": self.folder if self.summary else None,
            "detections": None if self.error else self.summary["detections"],
            "unexplained": self.unexplained,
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
            "with defects": sum(bool(e.summary["detections"]) for e in entries if not e.error),
            "with unexplained areas": sum(bool(entry.unexplained) for entry in entries),
            "not inspected": len(failed),
            "defects": len(defects),
        }
    )
    report.add("recordings", rows=[_line(entry) for entry in entries])
    pictures = [entry.picture for entry in entries if entry.picture and not entry.error]
    add_tiles(
        report, pictures, f"Defects have green boxes, and unexplained areas blue ones. {ANOMALY}"
    )
    report.heading("All defects")
    if keys := shown_columns(defects):
        cells = [[row["recording"], *(row[key] for key in keys)] for row in defects]
        report.table(["recording", *(COLUMNS[key] for key in keys)], cells)
    elif any(entry.unexplained for entry in entries):
        report.text(
            "No defect was called, but some recordings have unexplained areas. Review them."
        )
    else:
        report.text("Nothing reached the threshold. Each report says what could have been seen.")
    report.download("defects.csv", batch_csv(entries), "The defects as CSV")
    return report


def _defects(entries: Sequence[BatchEntry]) -> list[dict[str, Any]]:
    return [
        {"recording": entry.name, **row}
        for entry in entries
        if not entry.error
        for row in entry.summary["defects"] or ()
    ]


def _line(entry: BatchEntry) -> dict[str, Any]:
    link = f"./{quote(entry.folder, errors='surrogateescape')}/report.html"
    return {
        "name": entry.name,
        "link": link if entry.summary else None,
        "defects": "not inspected" if entry.error else entry.summary["detections"],
        "unexplained": "" if entry.error else entry.unexplained,
        "remarks": [entry.error] if entry.error else entry.warnings,
    }
