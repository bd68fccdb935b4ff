"""Whether the readers' cost grows with the job, and the memory of the largest table allowed."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
import openpyxl
import pandas as pd

from eegbook import data
from eegbook.data.formats.limits import MAX_ROWS

RNG = np.random.default_rng(0)


def write_edf(path: Path, seconds: int, notes: list[edfio.EdfAnnotation] | None = None) -> Path:
    noise = RNG.normal(0, 10, 128 * seconds)
    signal = edfio.EdfSignal(noise, 128, label="Cz", physical_dimension="uV")
    edfio.Edf([signal], annotations=notes).write(path)
    return path


def report(name: str, path: Path, read: bool = False, **options: object) -> None:
    start = time.perf_counter()
    trials = data.load("files", path, **options)
    if read:
        list(trials.signals)
    print(f"{name:<52}{time.perf_counter() - start:6.1f} s", flush=True)


def bad_spans(folder: Path) -> None:
    for n in (1000, 10_000):
        notes = [edfio.EdfAnnotation(2 * k + 0.1, None, "cue") for k in range(n)]
        notes += [edfio.EdfAnnotation(8 * k + 1.5, 0.2, "BAD_blink") for k in range(n // 4)]
        path = write_edf(folder / f"{n}.edf", 2 * n + 2, notes)
        report(f"{n:,} events among {n // 4:,} bad spans", path, interval=(0, 1))


def table_order(folder: Path) -> None:
    for order in ("file", "onset"):
        names = [f"{order}{number}.csv" for number in range(8)]
        for name in names:
            samples = pd.DataFrame(RNG.normal(0, 10, (25_000, 2)), columns=["C3", "C4"])
            samples.to_csv(folder / name, index=False)
        rows = pd.MultiIndex.from_product([names, range(100)], names=["file", "onset"])
        table = rows.to_frame(index=False).assign(subject=1, duration=1).sort_values(order)
        table.to_csv(folder / "order.csv", index=False)
        report(
            f"800 trials of 8 text files, sorted by {order}", folder / "order.csv", True, rate=250
        )


def large_tables(folder: Path) -> None:
    write_edf(folder / "a.edf", MAX_ROWS // 10 + 1)
    book = openpyxl.Workbook()
    book.active.append(["file", "subject"])
    book.active.append(["a.edf", 1])
    book.active["H1000000"] = " "
    book.save(folder / "stray.xlsx")
    report("a spreadsheet with a stray cell in row 1,000,000", folder / "stray.xlsx")
    table = pd.DataFrame({"file": "a.edf", "subject": 1, "onset": np.arange(MAX_ROWS) / 10})
    labels = {f"y{number}": RNG.integers(10, 99, MAX_ROWS) for number in range(9)}
    table.assign(duration=0.1, **labels).to_csv(folder / "large.csv", index=False)
    size = (folder / "large.csv").stat().st_size
    report(f"a table of {MAX_ROWS:,} rows and {size / 1e6:.1f} MB", folder / "large.csv")


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        for measure in (bad_spans, table_order, large_tables):
            measure(Path(scratch))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(f"Peak memory: {peak / 1e9:.2f} GB")
    return int(peak > 1e9)


if __name__ == "__main__":
    sys.exit(main())
