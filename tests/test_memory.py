import subprocess
import sys

import pytest

from simgen import memory

linux = pytest.mark.skipif(sys.platform != "linux", reason="these limits are read on Linux only")


@linux
@pytest.mark.parametrize(("name", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_what_a_ulimit_leaves_is_the_free_memory(name, used):
    program = f"""
import resource, psutil
from simgen.memory import free_memory
size = psutil.Process().memory_info().{used} + 10**8
resource.setrlimit(resource.{name}, (size, size))
print(free_memory())
"""
    free = int(subprocess.check_output([sys.executable, "-c", program]))
    assert free == pytest.approx(10**8, rel=0.05)


@pytest.mark.parametrize(
    ("line", "root", "files", "cache"),
    [
        ("0::/job/step", "", ("memory.max", "memory.current"), "inactive_file"),
        (
            "4:memory:/job/step",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes"),
            "total_inactive_file",
        ),
    ],
)
def test_the_tightest_cgroup_counts_and_its_file_cache_is_free(
    tmp_path, monkeypatch, line, root, files, cache
):
    (tmp_path / "own").write_text(f"3:cpu,cpuacct:/other\n{line}\n")
    for group, limit in (("job", "5000"), ("job/step", "max"), ("", "9000")):
        (folder := tmp_path / root / group).mkdir(parents=True, exist_ok=True)
        (folder / files[0]).write_text(f"{limit}\n")
        (folder / files[1]).write_text("4000\n")
        (folder / "memory.stat").write_text(f"anon 3700\n{cache} 300\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.free_memory() == 1300
