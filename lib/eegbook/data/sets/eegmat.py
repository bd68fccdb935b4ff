"""EEGMAT: 36 people at rest and then during mental subtraction."""

from pathlib import Path
from typing import Any

from eegbook.data.electrodes import Names
from eegbook.data.folders import Folder, Root, Subjects, index_files
from eegbook.data.formats.cutting import Cut, cut_trials
from eegbook.data.formats.mne_files import open_raw
from eegbook.data.formats.tables import read_table
from eegbook.data.trials import Preparation, Trials

TASKS = {1: "rest", 2: "arithmetic"}
REMEDY = "Run `eegbook data download eegmat`, or see https://physionet.org/content/eegmat/1.0.0/."


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    peripheral: Names = None,
    preparation: Preparation,
) -> Trials:
    """Load each file as one trial. Subjects are numbered from 0.

    Rest always came first, so ``task`` is confounded with time.
    """
    folder = Folder("eegmat", root, REMEDY)
    files = index_files(folder.find("*.edf"), r"Subject(\d+)_([12])\.edf")
    files = folder.select_subjects(files, subjects, "EEGMAT files (Subject00_1.edf, ...)")
    people = sorted({key[0] for key in files})
    tables = folder.find("subject-info.csv")
    skill = _read_skill(tables[0], people) if tables else {}
    cuts = []
    for subject in people:
        for number, task in TASKS.items():
            if (subject, number) not in files:
                raise folder.missing(f"Subject{subject:02}_{number}.edf")
            row = {"subject": subject, "stimulus": task, "task": task, **skill.get(subject, {})}
            cuts.append(Cut(open_raw(files[subject, number]), 0.0, None, row))
    return cut_trials("eegmat", folder.path, cuts, preparation, peripheral=peripheral)


def _read_skill(path: Path, people: list[int]) -> dict[int, dict[str, Any]]:
    """Return each subject's labels ``subtractions`` and ``count_quality``."""
    table = read_table(path, ["subject", "number_of_subtractions", "count_quality"])
    numbers = table.cells["subject"].str.extract(r"(\d+)$")[0].fillna("-1").astype(int)
    if unclear := [subject for subject in people if (numbers == subject).sum() != 1]:
        raise ValueError(f"{path} needs exactly one row for subject {unclear[0]}. {REMEDY}")
    columns = (table.numbers("number_of_subtractions"), table.numbers("count_quality"))
    return {
        subject: {"subtractions": count, "count_quality": int(quality)}
        for subject, count, quality in zip(numbers, *columns, strict=True)
        if subject in people
    }
