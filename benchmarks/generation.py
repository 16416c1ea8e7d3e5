"""How `generate` scales with the cores.

    python benchmarks/generation.py [cases]

Each run is the whole command in a process of its own: start-up, COCO files and report included.
The last row runs two such commands side by side, which shows what the machine's second core is
worth. The memory is the largest of any one process.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def run(cases: int, workers: int, copies: int = 1) -> tuple[float, float, float]:
    """Seconds, gigabytes of memory, and megabytes on disk for each case."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "simgen", "generate", f"cases={cases}", f"workers={workers}"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        start = time.perf_counter()
        runs = [subprocess.Popen([*words, f"out={folder}/{i}"], **quiet) for i in range(copies)]
        ends = [os.wait4(each.pid, 0) for each in runs]
        seconds = time.perf_counter() - start
        assert not any(status for _, status, _ in ends), f"{' '.join(words)} failed"
        size = sum(path.stat().st_size for path in Path(folder).rglob("*.h5")) / cases / copies
    return seconds, max(usage.ru_maxrss for *_, usage in ends) / 1e6, size / 1e6


def main(cases: int = 300) -> None:
    run(2, 1)  # fills the cache of compiled kernels
    print("| cases | workers | seconds | cases a second | speed-up | GB | MB a case |")
    print("|---|---|---|---|---|---|---|")
    for count, arrangements in (cases // 10, [(1, 1), (2, 1)]), (cases, [(1, 1), (2, 1), (1, 2)]):
        unit = None
        for workers, copies in arrangements:
            seconds, memory, size = run(count, workers, copies)
            rate = count * copies / seconds
            unit = unit or rate
            label = f"{workers}, twice" if copies > 1 else workers
            cells = f"{seconds:.1f} | {rate:.2f} | {rate / unit:.2f} | {memory:.2f} | {size:.2f}"
            print(f"| {count} | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
