"""Where the work runs and where it goes. It is apart from `execute`, whose imports a plain run is spared."""

from dataclasses import dataclass

from narrsel._errors import InputError
from narrsel._inputs.text import FilePath
from narrsel._progress import Progress


@dataclass(frozen=True)
class Delivery:
    out: FilePath | None = None
    overwrite: bool = False
    resume: bool = False
    cluster: object = None
    progress: Progress = False
    spill: bool = False  # Without `out`: keep the runs in a temporary file, so that memory stays level.

    def __post_init__(self) -> None:
        if self.out is None and (self.overwrite or self.resume):
            raise InputError(f"{'resume' if self.resume else 'overwrite'} has no effect without out (--out DIR).")

    @property
    def is_plain(self) -> bool:
        """Whether a single point can simply run here, in memory."""
        return self.out is None and self.cluster is None
