"""Takes the place of Ray's own launcher on a private node, which imports all of Ray only to start the worker anew."""

import os
import sys

if __name__ == "__main__":
    launchers_own = ("--language=", "--serialized-runtime-env-context=")
    os.execv(sys.executable, [sys.executable, *(word for word in sys.argv[1:] if not word.startswith(launchers_own))])
