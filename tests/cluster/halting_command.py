"""The command line, with a driver that halts in given epochs until it is sent SIGCONT, so that no kill comes too late.

python halting_command.py EPOCH,EPOCH,... solve ...
"""

import os
import signal
import sys

from skerry.cluster.checkpoints.saving import Saver
from skerry.scripts.main import main

halts = set(map(int, sys.argv.pop(1).split(",")))


def save_or_halt(saver):
    """Only every other epoch is saved, so that resuming repeats finished work."""
    epoch = saver._checkpoint().state.epochs
    if epoch % 2 == 0:
        saver.save()
    if epoch in halts:
        halts.remove(epoch)
        os.kill(os.getpid(), signal.SIGSTOP)


Saver.save_if_due = save_or_halt
main()
