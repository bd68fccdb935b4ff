"""Electrode names and their positions on the head."""

import re
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

#: DEAP's 32 electrodes in the order of its preprocessed files; also the simulator's default.
DEAP_CHANNELS = tuple(
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2".split()
)

Names = Sequence[str] | str | None

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "p08": "po8"}
_REFERENCE = re.compile(r"[-:_ ]+(ref|le|avg|av|ar|car|a1|a2|m1|m2|a1a2|value)$")
_MARKER = re.compile(
    r"(eeg\.)?(marker(?!.?(index|type))|trig|sti(m|\b|\d|_)|status|event(?!.?(date|dur))|elements)"
)
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|gsr|aux|marker|trigger|status|time.?stamp|battery|quality|^(-\d*)?$|"
    r"\b([am][12]|e[12])-[am][12]$|"
    r"^([hv]eo|[lr]oc\b|[lr]-?eye|eda|exg ?\d$|erg\d|resp|plet|ppg|pulse|heart|hr$|ibi$|temp|"
    r"s[ap]o2|etco2|co2|acc|gyro|mag|mot\.|sti|trig|event|photic|counter|time|interpolated|sync|"
    r"[ce]q[_.]|raw_?cq|hsi|pow\.|pm\.|(delta|theta|alpha|beta|gamma)[_. ]|headband|chin|snor|"
    r"(air)?flow|nasal|cannula|therm|thor|chest|abd|leg|[lr]leg|[lr]at\b|position|light|sound|"
    r"mic\b|dc ?\d|\$|bursts|suppr|imped|validation|packet|sample|optics|mellow|concentration|"
    r"(fe|mc)\.|analog|digital)"
)
_SITE = r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o|i|n|cb|sp|pg|a|m)(\d{0,2}|z)h?"
#: A 10-20 name with a typing error, a bipolar pair, or a name that begins with "EEG".
_LIKE_A_SITE = re.compile(rf"{_SITE}([-:/ ]+{_SITE})?(-\d)?|eeg(?!.*\d\d$).*")
_NUMBERED = re.compile(r"(exg|eeg)?[ _]?([a-h]|ch|chan|channel|el|electrode)?[ _#-]?\d+")
#: Sites outside the 10-05 system, placed roughly: between these neighbours, and this much lower.
_OUTSIDE = {
    "CB1": (["PO9", "I1"], 0.0),
    "CB2": (["PO10", "I2"], 0.0),
    "A1": (["T9"], 0.2),
    "A2": (["T10"], 0.2),
    "M1": (["TP9"], 0.2),
    "M2": (["TP10"], 0.2),
}


@cache
def _montage() -> dict[str, tuple[str, np.ndarray]]:
    """Map each lower-case name to its usual spelling and its position on the unit sphere."""
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    for name, (neighbours, drop) in _OUTSIDE.items():
        between = np.mean([places[other] for other in neighbours], axis=0)
        places[name] = between / np.linalg.norm(between) - [0, 0, drop]
    return {name.lower(): (name, xyz / np.linalg.norm(xyz)) for name, xyz in places.items()}


def _bare(name: str) -> str:
    """Lower the case, and strip a prefix such as "EEG " and a suffix such as "-REF"."""
    key = re.sub(r"^(eeg|pol)[-:_. ]+", "", name.strip().lower()).strip(". ")
    return _REFERENCE.sub("", key).strip(". ")


def standard_name(name: str) -> str:
    """Return the 10-05 spelling: ``"EEG T3-REF"`` gives ``"T7"``. Other names are trimmed."""
    key = _OLD_NAMES.get(_bare(name), _bare(name))
    return _montage()[key][0] if key in _montage() else name.strip()


def _sites(names: Sequence[str]) -> list[str]:
    """Return each :func:`standard_name`, without a reference electrode that all pairs share.

    So ``C3-Pz`` is ``C3`` beside ``C4-Pz``, but stays a pair in a bipolar montage.
    """
    pairs = {}
    for name in names:
        parts = [_OLD_NAMES.get(part, part) for part in re.split(r" ?[-:] ?", _bare(name))]
        if len(parts) == 2 and is_eeg(name) and all(part in _montage() for part in parts):
            pairs[name] = parts
    shared = len(pairs) > 1 and len({reference for _, reference in pairs.values()}) == 1
    return [standard_name(pairs[name][0] if shared and name in pairs else name) for name in names]


def standard_names(names: Sequence[str]) -> list[str]:
    """Standardise the names, except those that are not EEG or would become duplicates."""
    spelled = [new if is_eeg(old) else old for old, new in zip(names, _sites(names), strict=True)]
    return [
        new if spelled.count(new) == 1 else old for old, new in zip(names, spelled, strict=True)
    ]


def is_eeg(name: str) -> bool:
    """Return False for the name of an EOG, ECG, EMG, reference, sensor or trigger channel."""
    return not (_NOT_EEG.search(name.strip().lower()) or _NOT_EEG.search(_bare(name)))


def is_marker(name: str) -> bool:
    """Return whether a channel or column of this name holds event codes."""
    return bool(_MARKER.match(name.strip().lower()))


def is_numbered(name: str) -> bool:
    """Return whether a name is only a number, like ``ch3``, ``EEG 003`` or BioSemi's ``B3``."""
    return bool(_NUMBERED.fullmatch(_bare(name)))


def eeg_among(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the names that are EEG channels, and the names that are doubtful.

    No list of other sensors is complete. So if some channels have the names of electrodes, a
    channel with an unknown name is doubtful. So are a few numbered channels among many named ones,
    which are usually an amplifier's spare inputs.
    """
    possible = [name for name in names if is_eeg(name)]
    unknown = unplaced(possible)
    numbered = list(filter(is_numbered, unknown))
    is_series = len(numbered) > min(len(possible) - len(unknown), 15)
    doubtful = [
        name
        for name in unknown
        if not (is_series and name in numbered)
        and not _LIKE_A_SITE.fullmatch(_bare(name))
        and not _LIKE_A_SITE.fullmatch(name.strip().lower().removesuffix("-ref"))
    ]
    eeg = [name for name in possible if name not in doubtful]
    return (eeg, doubtful) if eeg else (possible, [])


def numbered_channels(count: int) -> list[str]:
    """Return ``ch1``, ``ch2`` and so on, for a file that does not name its electrodes."""
    return [f"ch{number}" for number in range(1, count + 1)]


def unplaced(ch_names: Sequence[str]) -> list[str]:
    """Return the channels that have no known position."""
    sites = zip(ch_names, _sites(ch_names), strict=True)
    return [name for name, site in sites if site.lower() not in _montage()]


def as_names(names: Names) -> list[str]:
    """Turn None, one name or several names into a list."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(map(str, names))


def channel_indices(ch_names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the index in ``ch_names`` of each wanted channel, whatever its spelling."""
    wanted = as_names(wanted)
    spellings = zip(map(standard_name, ch_names), _sites(ch_names), strict=True)
    keys = [{full.lower(), site.lower()} for full, site in spellings]
    rows = []
    missing = []
    for name in wanted:
        alike = [row for row, key in enumerate(keys) if standard_name(name).lower() in key]
        if name in ch_names:
            alike = [list(ch_names).index(name)]
        if len(alike) > 1:
            candidates = " or ".join(ch_names[row] for row in alike)
            raise ValueError(f"{name} could be {candidates}. Name one of them in full.")
        rows += alike
        missing += [] if alike else [name]
    if missing:
        raise ValueError(f"No channel {', '.join(missing)}. Choose from: {', '.join(ch_names)}.")
    if not rows or len(set(rows)) < len(rows):
        raise ValueError(f"Name at least one channel, and each only once; got {list(wanted)}.")
    return rows


def electrode_positions(ch_names: Sequence[str]) -> np.ndarray:
    """Look up the positions of electrodes on a spherical head.

    Parameters
    ----------
    ch_names : sequence of str
        Names of different electrodes in the 10-05 system. Case and old spellings do not matter.
        CB1, CB2, A1, A2, M1 and M2 are also known, and are placed roughly.

    Returns
    -------
    array (n_channels, 3)
        Unit vectors, with x towards the right ear, y towards the nose and z towards the vertex.
    """
    keys = [site.lower() for site in _sites(ch_names)]
    if unknown := unplaced(ch_names):
        raise ValueError(
            f"No known position for electrode {', '.join(unknown)}. Use 10-05 names such as "
            "Fp1, Cz or PO7, or leave these channels out with Trials.pick."
        )
    twice = [name for name, key in zip(ch_names, keys, strict=True) if keys.count(key) > 1]
    if twice:
        raise ValueError(f"Electrodes {', '.join(twice)} share a place; keep one for each place.")
    if not keys:
        raise ValueError("ch_names is empty; name at least one electrode.")
    return np.array([_montage()[key][1] for key in keys])
