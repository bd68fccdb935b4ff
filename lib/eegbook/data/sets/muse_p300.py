"""A visual oddball task recorded with a Muse headband, from NeuroTechX's EEG notebooks."""

import re
import warnings
from collections import Counter

from eegbook.data.folders import Folder, Root, Subjects
from eegbook.data.formats.cutting import Interval, around, cut_trials
from eegbook.data.formats.recordings import Options
from eegbook.data.formats.text.opening import open_text
from eegbook.data.trials import Preparation, Trials

SFREQ = 256.0
IMAGES = {"1": "frequent", "2": "rare"}
REMEDY = "Run `eegbook data download muse_p300`."

_FILE = re.compile(r"/subject(\d+)/session(\d+)/([^/]+\.csv)(\.gz)?$")


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    interval: Interval = (0.0, 0.8),
    incomplete: str = "drop_last",
    preparation: Preparation,
) -> Trials:
    """Load a trial for each image. Images are about 0.6 s apart, so neighbouring trials overlap.

    One published run stops during its last trial, which is dropped by default.
    """
    folder = Folder("muse_p300", root, REMEDY)
    files = {}
    for path in folder.find("*.csv*"):
        if match := _FILE.search(path.as_posix()):
            key = (int(match[1]), int(match[2]), match[3])
            files[key] = path  # a file and its gzipped copy count once
    files = folder.select_subjects(
        files, subjects, "Muse files (subject1/session1/data_*.csv, ...)"
    )
    cuts = []
    runs: Counter[tuple[int, int]] = Counter()
    for (subject, session, _), path in sorted(files.items()):
        runs[subject, session] += 1
        recording = open_text(path, Options(rate=SFREQ))
        if other := {code for _, code, _ in recording.events} - set(IMAGES):
            raise ValueError(
                f"{path} has the marker {min(other)}; this task has only 1 and 2. Remove the "
                "file, or read it as data set 'files'."
            )
        if not recording.events:
            warnings.warn(f"{path} has no markers, so it gives no trials.", stacklevel=2)
        row = {"subject": subject, "session": session, "run": runs[subject, session]}
        cuts += [
            around(recording, time, interval, image=IMAGES[code], **row)
            for time, code, _ in recording.events
        ]
    return cut_trials("muse_p300", folder.path, cuts, preparation, incomplete=incomplete)
