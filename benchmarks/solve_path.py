"""How deep the Python calls of one solve go, and through how many of Skerry's files. Kernels count as no call.

Usage: python benchmarks/solve_path.py [INSTANCE]
"""

import sys
import tempfile
import threading
from collections import defaultdict
from pathlib import Path

import skerry

ROOT = Path(skerry.__file__).parents[1]


def ours(frame):
    """Functions with a name: no module's import, comprehension or lambda."""
    file = Path(frame.f_code.co_filename)
    is_ours = file.is_relative_to(ROOT) and file.relative_to(ROOT).parts[0] in ("api", "cluster", "islands", "core")
    return is_ours and not frame.f_code.co_name.startswith("<")


def main(instance="examples/small-fleet"):
    files, deepest, known = defaultdict(set), defaultdict(list), {}

    def note(frame, event, _):
        if event != "call" or not known.setdefault(frame.f_code, frame.f_code in known or ours(frame)):
            return
        calls = []
        while frame:
            calls += [frame.f_code] * bool(known.get(frame.f_code))
            frame = frame.f_back
        path = Path(calls[0].co_filename).relative_to(ROOT)
        part = "reading" if any(call.co_name == "instance_from" for call in calls) else "solving"
        files[part].add(path)
        deepest[part] = max(deepest[part], calls, key=len)

    with tempfile.TemporaryDirectory() as out:
        skerry.solve(instance, generations=1, islands=1)  # so that nothing is imported or compiled while it is traced
        threading.setprofile(note)
        sys.setprofile(note)
        skerry.solve(instance, generations=8, islands=1, out=out)
        sys.setprofile(None)
    for part, calls in deepest.items():
        print(f"{part}: {len(files[part])} files, {len(calls)} calls deep:", *(call.co_name for call in calls[::-1]))
    print(f"in all: {len(set().union(*files.values()))} files")
    print(*sorted(set().union(*files.values())))


if __name__ == "__main__":
    main(*sys.argv[1:])
