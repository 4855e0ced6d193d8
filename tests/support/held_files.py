"""Hold a file open, as a spreadsheet does. On other systems, Windows' refusals are imitated."""

import errno
import os
import sys
from contextlib import ExitStack, contextmanager
from unittest import mock


@contextmanager
def holding(path):
    with ExitStack() as stack:
        stack.enter_context(open(path, "rb"))
        # There is no point in waiting for this holder.
        stack.enter_context(mock.patch("linsolve.held.PAUSES", (0,)))
        held = {os.path.abspath(path)}
        stack.callback(held.clear)
        for name in () if sys.platform == "win32" else ("rename", "replace", "unlink"):
            stack.enter_context(mock.patch.object(os, name, _refusing(getattr(os, name), held)))
        yield


def _refusing(action, held):
    def refuse(*paths, **options):
        if held.intersection(map(os.path.abspath, paths)):
            raise PermissionError(errno.EACCES, "Sharing violation", *held)
        return action(*paths, **options)

    return refuse
