"""Running methods on trials. A trial is replayed once, and only if a record is missing."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from contextvars import Context
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from simgen.case.case import Case
from simgen.dataset.sample import read_sample, write_sample
from simgen.dataset.workers import run_jobs
from simgen.findings import Findings
from simgen.inverters.invert import invert
from simgen.progress import progress
from simgen.signal.rise import Rise
from simgen.signal.tsr import fit_tsr
from simgen_train.comparison.baselines import classical
from simgen_train.comparison.combination import measure
from simgen_train.comparison.methods import Method
from simgen_train.comparison.records import Record, Records
from simgen_train.comparison.trial import Trial

if TYPE_CHECKING:  # the workers do without torch
    from simgen_train.detector import Detector

# The detector reads stored coefficients. This step times their fit, and keeps a sound twin's.
TSR_FIT = Method("tsr_fit")


def run_detector(
    detector: "Detector", method: Method, trials: Sequence[Trial], records: Records
) -> None:
    missing = [trial for trial in trials if not records.get(method, trial)]
    with threadpool_limits(1):
        for trial in progress(missing, "detector") if missing else ():
            twin = records.path(TSR_FIT, trial, ".h5")
            sample = read_sample(twin) if trial.sound else trial.labels()
            find = partial(detector.find, sample.tsr, sample.tsr_time, trial.case().specimen, 0)
            records.put(method, trial, _timed(find))


def run_on_frames(
    plan: Sequence[tuple[Trial, Sequence[Method]]], records: Records, workers: int | None, name: str
) -> None:
    """Each trial with its own methods; `name` is for the progress bar."""
    left = [
        (trial, missing)
        for trial, methods in plan
        if (missing := [method for method in methods if not _is_done(method, trial, records)])
    ]
    if left:
        job = partial(_replay, left, records)
        with closing(run_jobs(job, range(len(left)), workers, None)) as finished:
            for _ in progress(finished, name, len(left)):
                pass


def _is_done(method: Method, trial: Trial, records: Records) -> bool:
    if method == TSR_FIT and trial.sound and not records.path(method, trial, ".h5").exists():
        return False
    return records.get(method, trial) is not None


def _replay(plan: Sequence[tuple[Trial, Sequence[Method]]], records: Records, index: int) -> None:
    trial, methods = plan[index]
    with threadpool_limits(1):
        rise, known = trial.replay()
        for method in methods:
            # A fresh context keeps an inverter's own progress bar out of ours.
            records.put(method, trial, Context().run(_run, method, trial, rise, known, records))


def _run(method: Method, trial: Trial, rise: Rise, known: Case, records: Records) -> Record:
    if method == TSR_FIT:
        started = time.process_time()
        tsr = fit_tsr(rise)
        seconds = time.process_time() - started
        if trial.sound:
            twin = replace(trial.labels(), tsr=tsr, tsr_time=rise.time)
            write_sample(twin, records.path(method, trial, ".h5"))
        return Record(Findings(method.name), seconds)
    if method.name == "combined":
        proposed = records[Method("detector", weights=method.weights), trial].findings
        calls = tuple(found for found in proposed.indications if found.score >= method.threshold)
        record = _timed(partial(measure, replace(proposed, indications=calls), rise, known))
        rest = proposed.indications[len(record.findings.indications) :]
        return replace(record, findings=Findings("combined", record.findings.indications + rest))
    if method.smoothing_px:
        return _timed(partial(classical, method.name, rise, known.specimen, method.smoothing_px))
    return _timed(partial(invert, rise, known, method.name))


def _timed(method: Callable[[], Findings]) -> Record:
    """In processor time, which other work on the machine changes least."""
    started = time.process_time()
    try:
        findings, failure = method(), None
    except (ValueError, ArithmeticError) as error:
        findings, failure = Findings("failed"), str(error) or type(error).__name__
    return Record(findings, time.process_time() - started, failure)
