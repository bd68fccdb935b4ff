"""PhysioNet's motor movement and imagery set: 109 people move, or imagine moving."""

from collections.abc import Sequence

from eegbook.data.folders import Folder, Root, Subjects, index_files
from eegbook.data.formats.cutting import Interval, around, cut_trials
from eegbook.data.formats.mne_files import open_raw
from eegbook.data.trials import Preparation, Trials
from eegbook.support.choices import choice

#: What an event's code means depends on the run.
MOVEMENTS = {
    1: {"T0": "eyes_open"},
    2: {"T0": "eyes_closed"},
    **{run: {"T1": "left_fist", "T2": "right_fist"} for run in (3, 4, 7, 8, 11, 12)},
    **{run: {"T1": "both_fists", "T2": "both_feet"} for run in (5, 6, 9, 10, 13, 14)},
}
IMAGINED_RUNS = (4, 6, 8, 10, 12, 14)
REMEDY = (
    "Run `eegbook data download eegmmidb --runs 4 8 12`, with any other runs that you read, or see "
    "https://physionet.org/content/eegmmidb/1.0.0/."
)


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    runs: Sequence[int] | int = (4, 8, 12),
    interval: Interval = (0.0, 4.0),
    rest: bool = False,
    incomplete: str = "drop_last",
    preparation: Preparation,
) -> Trials:
    """Load a trial for each cue. In the default runs, subjects imagine moving either fist.

    ``rest`` adds the pauses between cues as trials. A few published runs stop during their last
    trial, which is dropped by default.
    """
    folder = Folder("eegmmidb", root, REMEDY)
    asked = [runs] if isinstance(runs, int | str) else runs
    runs = sorted({choice("runs", run, sorted(MOVEMENTS)) for run in asked})
    files = index_files(folder.find("*.edf"), r"S(\d{3})R(\d\d)\.edf")
    files = folder.select_subjects(files, subjects, "motor imagery files (S001/S001R04.edf, ...)")
    cuts = []
    for subject in sorted({key[0] for key in files}):
        for run in runs:
            if (subject, run) not in files:
                raise folder.missing(
                    f"S{subject:03}R{run:02}.edf", "To go without it, use subjects= or runs=."
                )
            recording = open_raw(files[subject, run])
            meanings = {"T0": "rest"} | MOVEMENTS[run]
            codes = {code for _, code, _ in recording.events}
            if not codes & set(MOVEMENTS[run]) or codes - set(meanings):
                raise ValueError(
                    f"{recording.path} has the events {sorted(codes)}, expected "
                    f"{sorted(meanings)}. {REMEDY}"
                )
            row = {"subject": subject, "imagined": int(run in IMAGINED_RUNS), "run": run}
            cuts += [
                around(recording, time, interval, movement=meanings[code], **row)
                for time, code, _ in recording.events
                if rest or meanings[code] != "rest"
            ]
    return cut_trials("eegmmidb", folder.path, cuts, preparation, incomplete=incomplete)
