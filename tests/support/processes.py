"""Watch, interrupt and kill real processes, on any system."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from linsolve.workers import local, process

WINDOWS = sys.platform == "win32"
KILLED = 1 if WINDOWS else -9
OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if WINDOWS else {"start_new_session": True}
# The first lines of a program for `press_ctrl_c`. Windows sends Ctrl-C to a whole console, the tests included,
# so there the program raises the signal itself, from another thread as Windows does, when it sees a file.
CTRL_C = """
import os, signal, sys, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def await_ctrl_c():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.02)
    signal.raise_signal(signal.SIGINT)
if sys.platform == "win32":
    threading.Thread(target=await_ctrl_c, daemon=True).start()
"""


def press_ctrl_c(started):
    if WINDOWS:
        Path("ctrl-c").touch()
    else:
        os.killpg(started.pid, signal.SIGINT)


def wait_for(condition):
    deadline = time.monotonic() + 150
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def descendants(started):
    try:
        return psutil.Process(started.pid).children(recursive=True) if started.poll() is None else []
    except psutil.NoSuchProcess:
        return []


def kill_all(started):
    others = descendants(started)
    started.kill()
    for other in others:
        with suppress(psutil.Error):
            other.kill()


def run_in_workers(monkeypatch, code):
    """Start each worker as a new Python, which first runs the code."""
    for module in (local, process):
        monkeypatch.setattr(module, "can_fork", lambda: False)
    monkeypatch.setattr(process, "_PROGRAM", f"{code}\n{process._PROGRAM}")
