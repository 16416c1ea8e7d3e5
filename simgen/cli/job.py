"""One run of a command, wherever Hydra launches it: its folder, its call and its summary."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.utils import get_method
from omegaconf import DictConfig

from simgen.cli.arguments import Settings, for_replay, settings_of, validated
from simgen.cli.commands import COMMANDS
from simgen.cli.failures import EXPECTED, show_warning
from simgen.errors import InputError, SimgenWarning
from simgen.files.atomic import plain, write_json, write_text
from simgen.files.composing import short_errors
from simgen.files.folder_lock import hold
from simgen.files.library import searching
from simgen.files.yaml_text import dump_yaml
from simgen.progress import SHOWN
from simgen.version import __version__


@dataclass(frozen=True)
class Job:
    """Hydra's task function. It holds what a launcher's other processes need to know.

    Attributes:
        folders: those of --config-dir.
        in_sub_folder: whether the results go into `hydra.sweep.subdir` within `out`.
    """

    command: str
    folders: tuple[Path, ...]
    in_sub_folder: bool = False

    def __call__(self, config: DictConfig) -> BaseException | None:
        """An expected error is returned, since Hydra would add its own words to a raised one."""
        try:
            with searching(self.folders), _shown_warnings() as warned:
                with short_errors():
                    hydra = HydraConfig.get()
                    settings = settings_of(self.command, config, hydra.overrides.task)
                    out = Path(
                        settings["out"], str(hydra.sweep.subdir) if self.in_sub_folder else ""
                    )
                self._run(settings | {"out": out.expanduser()}, warned)
        except EXPECTED as error:
            return error
        return None

    def check(self, config: DictConfig) -> tuple[Path, str]:
        """Refuse bad settings without running; give `out` and the sweep's sub-folder."""
        HydraConfig.instance().set_config(config)  # for ${hydra:...}
        with warnings.catch_warnings(action="ignore"):  # the run itself will give them
            settings = settings_of(self.command, config, config.hydra.overrides.task)
            validated(get_method(COMMANDS[self.command].function), settings)
        return Path(settings["out"]).expanduser(), str(config.hydra.sweep.subdir)

    def _run(self, settings: Settings, warned: list[str]) -> None:
        function, out = get_method(COMMANDS[self.command].function), settings["out"]
        arguments = validated(function, settings)
        self._protect(out, settings["overwrite"])
        started = time.perf_counter()
        with hold(out):
            shown = SHOWN.set(True)
            try:
                summary = function(**arguments)
            finally:
                SHOWN.reset(shown)
            if summary is None:  # a process of a multi-GPU run that is not the first
                return
            every = list(dict.fromkeys([*summary.pop("warnings", ()), *warned]))
            replay = {"command": self.command, **for_replay(settings)}
            write_text(out / "config.yaml", dump_yaml(replay))
            stamp = {"command": self.command, "version": __version__, "warnings": every}
            seconds = round(time.perf_counter() - started, 3)
            write_json(out / "summary.json", stamp | {"seconds": seconds} | summary)
        _announce(summary, [message for message in every if message not in warned], out)

    def _protect(self, out: Path, overwrite: bool) -> None:
        """Refuse a folder that holds results, unless the same command can resume there."""
        if out.exists() and not out.is_dir():
            raise InputError(f"out={out} is a file; give a folder")
        command = COMMANDS[self.command]
        if overwrite or (command.resumes and (out / command.resumes).exists()):
            return
        for name in ("summary.json", "config.yaml", "report.html", *command.writes):
            if (out / name).exists():
                raise InputError(
                    f"out={out} already holds {name}; choose another folder, or add overwrite=true"
                )


@contextmanager
def _shown_warnings() -> Iterator[list[str]]:
    """Our warnings, as they are shown."""
    collected: list[str] = []

    def collect(message: Warning | str, category: type[Warning], *_: Any) -> None:
        if issubclass(category, SimgenWarning):
            collected.append(str(message))
        show_warning(message, category)

    with warnings.catch_warnings():
        warnings.simplefilter("default", SimgenWarning)
        warnings.showwarning = collect  # type: ignore[assignment]
        yield collected


def _announce(summary: Settings, unshown: list[str], out: Path) -> None:
    for message in unshown:
        print(f"simgen: warning: {message}", file=sys.stderr)
    for key, value in plain(summary).items():
        if key == "notes":
            print(*(f"note: {note}\n" for note in value), sep="", end="")
        elif isinstance(value, float):
            print(f"{key}: {value:.4g}")
        elif value is not None and not _is_table(value) and len(str(value)) < 200:
            print(f"{key}: {value}")
    print(f"wrote {out / 'report.html' if (out / 'report.html').exists() else out}")


def _is_table(value: Any) -> bool:
    """Those are left to the report and to summary.json."""
    return isinstance(value, list) and any(isinstance(row, dict) for row in value)
