"""The time that QAM takes for a bit, over BPSK's: `python -m benchmarks.modulation`."""

from __future__ import annotations

import numpy as np

from benchmarks.clocks import work_seconds
from polarbench.components.channels.binary import Awgn
from polarbench.components.channels.qam import Qam
from polarbench.components.interfaces import Channel
from polarbench.engine.frames import full_batch
from polarbench.engine.tasks import reuse_freed_memory

LENGTH = 1536  # whole symbols at every order


def nanoseconds(channels: dict[str, Channel], rounds: int) -> dict[str, float]:
    """For a bit, in a simulation's batches. The channels take turns, and the median counts."""
    reuse_freed_memory()
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (full_batch(LENGTH), LENGTH), np.uint8)
    times: dict[str, list[float]] = {name: [] for name in channels}
    for _ in range(rounds + 1):
        for name, channel in channels.items():
            began = work_seconds()
            channel.transmit(bits, 6.0, 0.5, rng)
            times[name].append(work_seconds() - began)
    return {name: float(np.median(each[1:])) * 1e9 / bits.size for name, each in times.items()}


def main(orders: tuple[str, ...] = ("4", "16", "64", "256", "1024"), rounds: int = 100) -> None:
    channels: dict[str, Channel] = {"awgn": Awgn()}
    for order in orders:
        for demapper, fading in ("max-log", "none"), ("exact", "none"), ("exact", "rayleigh"):
            spec = f"qam:order={order},demapper={demapper},fading={fading}"
            channels[spec] = Qam(order, demapper, fading)
    times = nanoseconds(channels, rounds)
    print("| channel | ns a bit | over BPSK |\n| --- | --- | --- |")
    for name, each in times.items():
        print(f"| {name} | {each:.2f} | {each / times['awgn']:.2f} |")


if __name__ == "__main__":
    main()
