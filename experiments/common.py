"""What the experiments share."""

import os
import platform
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def describe_machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), "")
    print(
        f"{model or platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    )
