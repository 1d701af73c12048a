"""Work out the truths of the fixed cases anew, and store them."""

from __future__ import annotations

import argparse
import re
import time

from benchmarks.rare.fixed import PLANS
from benchmarks.rare.records import store


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="matches a case's name")
    only = parser.parse_args().only
    for plan in PLANS:
        if re.search(only, plan.name):
            start = time.process_time()
            truth = store(plan.worked_out()).truth
            cells = plan.name, f"{truth.fer:.3e} ± {truth.error:.1%}", truth.source
            print(*cells, f"{time.process_time() - start:.0f} s", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
