"""A task for workers that needs no NumPy, so that they start quickly."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Repeat:
    name: str
    times: int | None = 2

    def perform(self, folder, threads, copies):
        os.write(1, b"a library prints this\n")
        return self.name * self.times, os.getpid()
