"""Runs the stvf programs, and reads and plots what they write. docs/python.md is the manual."""

from stvf.denoising import denoise
from stvf.errors import BadInput, BadResults, RunFailed, StvfError
from stvf.results import Results, load
from stvf.running import run, study

__all__ = [
    "BadInput",
    "BadResults",
    "Results",
    "RunFailed",
    "StvfError",
    "denoise",
    "load",
    "run",
    "study",
]
