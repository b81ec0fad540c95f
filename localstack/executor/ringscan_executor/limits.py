"""Lambda's limits on memory and disk, held by watching a process. Its limit on descriptors is the kernel's to hold."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

MB = 1024 * 1024
DESCRIPTORS = 1024
DISK_CHECK_SECONDS = 0.5


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_mb: int
    disk_mb: int


class Watch:
    """Follows one process, and keeps the most that it has used."""

    def __init__(self, pid: int, folder: Path, limits: Limits) -> None:
        self.memory_mb = 0
        self.disk_mb = 0
        self._status = Path(f"/proc/{pid}/status")
        self._folder = folder
        self._limits = limits
        self._next_disk_check = 0.0

    def breach(self) -> tuple[str, str] | None:
        """The type and message of the error, if the process has passed a limit."""
        self._measure()
        if self.memory_mb > self._limits.memory_mb:
            return "Runtime.OutOfMemory", f"The function used more than its {self._limits.memory_mb} MB of memory"
        if self.disk_mb > self._limits.disk_mb:
            return "Runtime.OutOfDisk", f"The function used more than its {self._limits.disk_mb} MB of disk"
        return None

    def _measure(self) -> None:
        # The kernel keeps the peak, so one between two looks is not missed.
        with suppress(OSError):
            for line in self._status.read_text().splitlines():
                if line.startswith("VmHWM:"):
                    self.memory_mb = int(line.split()[1]) * 1024 // MB
        if time.monotonic() >= self._next_disk_check:
            self._next_disk_check = time.monotonic() + DISK_CHECK_SECONDS
            self.disk_mb = max(self.disk_mb, bytes_under(self._folder) // MB)


def bytes_under(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                total += Path(parent, name).stat().st_size
    return total
