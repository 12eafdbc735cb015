"""Ptys that stand in for serial lines."""

import os
import tty


def open_pty() -> tuple[int, str]:
    """The descriptor of our end, and the device for the program under test. Closing our end unplugs it."""
    ours, terminal = os.openpty()
    tty.setraw(terminal)
    # `terminal` is never closed. Its number would pass to the next pty, and a bridge that keeps trying its lost device
    # would take a line of a test that runs beside this one.
    return ours, os.ttyname(terminal)
