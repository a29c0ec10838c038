"""The command line, with a driver that halts in given epochs until it is sent SIGCONT, so that no kill comes too late.

python halting_command.py EPOCH,EPOCH,... solve ...
"""

import os
import signal
import sys

from skerry.cluster.checkpoints.saving import Saver
from skerry.scripts.main import main

halts = set(map(int, sys.argv.pop(1).split(",")))


def save_or_halt(saver, state, *arguments):
    """Only every other epoch is saved, so that a loss costs a replay of finished work."""
    if state.epochs % 2 == 0:
        saver.save(state, *arguments)
    if state.epochs in halts:
        halts.remove(state.epochs)
        os.kill(os.getpid(), signal.SIGSTOP)


Saver.save_if_due = save_or_halt
main()
