"""Simulate and measure the suite: cd validation && python -m suite FOLDER [NAME ...]

FOLDER receives the snapshots. A box needs one core and 6 GB, so start this once for each core: each
takes the next box that is neither done nor in hand. Run again, it carries on. The force is found with
mkl_fft if that is installed, which is faster.
"""

import argparse
import fcntl
import time
from pathlib import Path

from suite.boxes import BOXES, SURVEYED, Box
from suite.measure import measure_box
from suite.simulate import simulate, snapshot_file
from suite.store import is_measured, save
from suite.surveys import cut_surveys


def complete(box: Box, folder: Path) -> None:
    began = time.process_time()
    if not snapshot_file(folder, box, min(box.redshifts)).exists():
        simulate(box, folder)
    simulated = time.process_time()
    if box in SURVEYED:
        cut_surveys(box, folder)
    save(box, list(measure_box(box, folder)))
    spent = (
        f"simulated in {simulated - began:.0f} s, measured in {time.process_time() - simulated:.0f}"
    )
    print(f"{box.name}: {spent}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(BOXES), help="default: the whole suite")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for box in (BOXES[name] for name in args.names):
        with (args.folder / f"{box.name}.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            if not is_measured(box):
                complete(box, args.folder)


if __name__ == "__main__":
    main()
