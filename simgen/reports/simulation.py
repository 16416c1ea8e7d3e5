"""The report of one simulated inspection."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simgen.arrays import FloatArray
from simgen.case.case import Case
from simgen.dataset import truth
from simgen.fem.interior import Interior
from simgen.recording import Recording
from simgen.reports.drawing import TRUTH, draw_image, panels
from simgen.reports.page import Report
from simgen.simulation import Simulation

_MOST_CURVES = 8


def simulation_report(
    simulation: Simulation, recording: Recording, interior: Interior | None
) -> Report:
    case, mesh, errors = simulation.case, simulation.solution.mesh, simulation.errors
    assert case.camera and case.specimen.size_mm
    width, height = case.specimen.size_mm
    plate = f"{width:g} × {height:g} × {case.specimen.thickness_mm:g} mm"
    report = Report("Simulated inspection", f"A plate of {plate}, seen from the {case.camera.face}")
    report.warnings(simulation.warnings)
    facts = {
        "frames": f"{len(recording.time)} at {case.camera.fps:g} Hz",
        "pixels": " × ".join(map(str, case.camera.pixels)),
        "mesh nodes": " × ".join(map(str, mesh.shape[::-1])),
    }
    if errors:
        facts["estimated error in rise"] = f"{errors.rise:.2%}"
    if errors and case.defects:
        facts["estimated error in contrast"] = f"{errors.contrast:.2%}"
    report.facts(facts)
    times, contrast = simulation.problem.timing.probes, simulation.contrast()
    best = int(np.abs(contrast).max(axis=(1, 2)).argmax()) if case.defects else len(times) // 2
    caption = "What the camera sees" + (", with the true outlines." if case.defects else ".")
    report.figure(_frames(case, recording, [times[0], times[best], times[-1]]), caption)
    report.figure(
        _curves(case, recording, times, contrast),
        "Left: single pixels of the recording."
        + (" Right: the noise-free difference to a plate without defects." if case.defects else ""),
    )
    if case.defects:
        labels = truth.mask(case)
        columns = (truth.sizes_mm(case), truth.signal_to_noise(simulation, labels))
        rows = zip(case.defects, *columns, strict=True)
        report.table(
            ["defect", "kind", "depth (mm)", "size (mm)", "signal to noise"],
            [(i, defect.kind, defect.depth_mm, *rest) for i, (defect, *rest) in enumerate(rows, 1)],
        )
    if interior:
        y_mm = case.defects[0].outline.representative_point().y if case.defects else height / 2
        caption = f"The rise inside, along y = {y_mm:.4g} mm; the depth is stretched."
        report.figure(_cross_sections(interior, y_mm, times[best]), caption)
    report.listing("The case", recording.case or "")
    return report


def _frames(case: Case, recording: Recording, times: list[float]) -> Figure:
    assert case.specimen.size_mm
    width, height = case.specimen.size_mm
    shown = np.unique(np.searchsorted(recording.time, times))
    wide = width > 2 * height
    size = min(3.4, 0.8 + (4 if wide else 2.3) * height / width)
    figure, axes = panels(len(shown), 1 if wide else 3, size)
    for ax, index in zip(axes, shown, strict=True):
        title = f"{recording.time[index]:.4g} s"
        draw_image(ax, recording.frames[index], title, "°C", extent=(0, width, height, 0))
        for defect in case.defects:
            ax.plot(*defect.outline.exterior.xy, color=TRUTH, lw=0.7)
        ax.set(xlabel="x (mm)", ylabel="y (mm)")
    return figure


def _curves(case: Case, recording: Recording, times: FloatArray, contrast: FloatArray) -> Figure:
    figure, axes = panels(2 if case.defects else 1, height=3.2)
    labels, lit = truth.mask(case), recording.time > 0
    strength = np.abs(contrast).max(0) if case.defects else np.zeros(labels.shape)
    rows, columns = np.indices(labels.shape)
    off_centre = np.hypot(rows - rows.mean(), columns - columns.mean())
    quiet = strength <= max(0.02 * strength.max(), strength.min())
    spots = {"sound": np.where(quiet, -off_centre, -np.inf)}
    for i in np.unique(labels[labels > 0])[:_MOST_CURVES]:
        spots[f"defect {i}"] = np.where(labels == i, strength, -1)
    for n, (name, preference) in enumerate(spots.items()):
        row, column = np.unravel_index(preference.argmax(), labels.shape)
        rise = recording.frames[lit, row, column] - case.specimen.ambient_c
        axes[0].plot(recording.time[lit], rise, lw=1, color=f"C{n}", label=name)
        if n:
            axes[1].plot(times, contrast[:, row, column], ".-", lw=1, color=f"C{n}")
    axes[0].legend(fontsize=8)
    cools_at_once = (
        recording.frames[lit][:: max(1, lit.sum() // 20)].mean(axis=(1, 2)).argmax() == 0
    )
    for ax, name in zip(axes, ("rise (K)", "contrast (K)"), strict=False):
        ax.set(xlabel="time (s)", ylabel=name, xscale="log" if cools_at_once else "linear")
    axes[0].set_yscale("log" if cools_at_once else "linear")
    return figure


def _cross_sections(interior: Interior, y_mm: float, best_s: float) -> Figure:
    mesh = interior.mesh
    row = np.abs(mesh.y * 1e3 - y_mm).argmin()
    shown = np.unique([np.abs(interior.times - best_s).argmin(), len(interior.times) - 1])
    figure, axes = panels(len(shown))
    for ax, index in zip(axes, shown, strict=True):
        _section(ax, mesh.x * 1e3, mesh.z * 1e3, interior.rise[index, :, row])
        ax.set(xlabel="x (mm)", ylabel="depth (mm)", title=f"{interior.times[index]:.4g} s")
    return figure


def _section(axes: Axes, x: FloatArray, z: FloatArray, rise: FloatArray) -> None:
    shown = axes.pcolormesh(x, z, np.ma.masked_invalid(rise), cmap="inferno", shading="gouraud")
    axes.invert_yaxis()
    axes.figure.colorbar(shown, ax=axes, label="rise (K)")
