"""A network switch that holds every frame back. It joins TAP devices, and so needs no traffic shaping in the kernel.

python benchmarks/slow_switch.py MILLISECONDS TAP...
"""

import fcntl
import os
import select
import struct
import sys
import time
from collections import deque

_ATTACH, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def main(milliseconds: str, *names: str) -> None:
    taps = [os.open("/dev/net/tun", os.O_RDWR) for _ in names]
    for tap, name in zip(taps, names, strict=True):
        fcntl.ioctl(tap, _ATTACH, struct.pack("16sH", name.encode(), _TAP_WITHOUT_HEADER))
    tap_of: dict[bytes, int] = {}  # The keys are hardware addresses.
    held: deque[tuple[float, int, bytes]] = deque()
    while True:
        for tap in select.select(taps, [], [], max(0.0, held[0][0] - time.monotonic()) if held else None)[0]:
            frame = os.read(tap, 1 << 17)
            tap_of[frame[6:12]] = tap
            held.append((time.monotonic() + float(milliseconds) / 1000, tap, frame))
        while held and held[0][0] <= time.monotonic():
            _, source, frame = held.popleft()
            for tap in [tap_of[frame[:6]]] if frame[:6] in tap_of else set(taps) - {source}:
                os.write(tap, frame)


if __name__ == "__main__":
    main(*sys.argv[1:])
