"""The report of `demo`: the whole chain on one page."""

from collections.abc import Mapping, Sequence
from typing import Any

from simgen.dataset.dataset import Dataset
from simgen.reports.page import Report
from simgen.reports.pictures import KEY, gallery
from simgen.reports.scores import named
from simgen.scoring.evaluation import Evaluation
from simgen_train.inspection import Inspection
from simgen_train.reports.detection import add_findings
from simgen_train.reports.training import add_curves

_SHOWN = 8
_TITLES = {"trained": "the weights just trained", "shipped": "the shipped weights"}


def demo_report(
    dataset: Dataset,
    curves: Sequence[Mapping[str, Any]],
    evaluations: Mapping[str, Evaluation],
    inspections: Mapping[str, Inspection],
    number: int,
) -> Report:
    """`evaluations` and `inspections` are of the `trained` and the `shipped` weights."""
    report = Report("thermosimgen demo", "From simulated inspections to boxes on a recording")
    report.heading("1. Generate")
    report.text(
        f"{len(dataset)} inspections were simulated by finite elements, given camera noise, and "
        f"reduced to TSR coefficients. {len(dataset.split('train'))} are for training, and "
        f"{len(dataset.split('test'))} are kept for the test."
    )
    report.heading("2. Train")
    report.text("A compact Faster R-CNN learned from them, starting from random weights.")
    add_curves(report, curves)
    report.heading("3. Evaluate")
    report.text(
        "So few test cases give rough scores. The shipped weights learned from thousands of cases."
    )
    scores = [named(evaluation.scores) for evaluation in evaluations.values()]
    rows = [[name, *(s[name] for s in scores)] for name in scores[0]]
    known = [row for row in rows if any(value is not None for value in row[1:])]
    report.table(["on the test split", *(_TITLES[name] for name in evaluations)], known)
    for name, evaluation in evaluations.items():
        figure = gallery(dataset, evaluation.outcomes[:_SHOWN], evaluation.scores["threshold"])
        report.figure(figure, f"The first test cases, with {_TITLES[name]}. {KEY}")
    report.heading("4. Detect")
    depths = ", ".join(f"{depth:.3g} mm" for depth in dataset[number].depth_mm) or "none"
    report.text(
        f"recording.h5 holds the frames of case {number}, the test case of median signal-to-noise "
        f"ratio. True depth: {depths}."
    )
    for name, inspection in inspections.items():
        report.text(f"With {_TITLES[name]}:")
        add_findings(report, inspection)
    report.heading("Next")
    report.text("On a recording of your own: simgen detect input=panel.mat fps=30 material=cfrp")
    return report
