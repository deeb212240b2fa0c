"""Runs the benchmarks beside their peers and prints one table.

    python benchmarks/run.py [NAME...]

Each file runs in its own process, held to one core unless it sets ALL_CORES.
"""

import importlib
import os
import platform
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent


def processor() -> str:
    info = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    name = next((line.partition(":")[2].strip() for line in info.splitlines() if "model name" in line), "")
    return f"{name or platform.machine()}{', AVX-512' if 'avx512f' in info else ', AVX2' if 'avx2' in info else ''}"


def measure(name: str) -> None:
    if hasattr(os, "sched_setaffinity") and "ALL_CORES = True" not in (FOLDER / f"{name}.py").read_text():
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for row in importlib.import_module(name).comparisons():
        ours, theirs, ratio = (float(f"{x:.3g}") for x in (row.ours, row.theirs, row.theirs / row.ours))
        print(f"| {row.work} | {row.unit} | {ours:,g} | {row.peer} | {theirs:,g} | {ratio:,g} |", flush=True)


def main(names: list[str]) -> int:
    names = names or sorted(path.stem for path in FOLDER.glob("*.py") if "\ndef comparisons(" in path.read_text())
    print(f"{processor()}, Python {platform.python_version()}\n")
    print("| Work | Unit | leapmc | Peer | Its figure | Ratio |\n|---|---|--:|---|--:|--:|", flush=True)
    return max(subprocess.run([sys.executable, __file__, "--one", name]).returncode for name in names)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure(sys.argv[2])
    else:
        sys.exit(main(sys.argv[1:]))
