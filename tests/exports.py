"""Writers of XDF, EEGLAB and MATLAB 7.3 files, after those formats' descriptions."""

import struct

import h5py
import numpy as np
import scipy.io


def _chunk(tag, content):
    return b"\x08" + struct.pack("<QH", len(content) + 2, tag) + content


def write_xdf(path, *streams):
    """Each stream is (name, type, rate, {label: unit}, times, rows). A row may be one text."""
    content = b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, channels, times, rows) in enumerate(streams, 1):
        facts = {"name": name, "type": kind, "nominal_srate": rate, "channel_count": len(channels)}
        text = isinstance(rows[0], str)
        facts["channel_format"] = "string" if text else "double64"
        about = "".join(
            f"<channel><label>{label}</label><unit>{unit}</unit></channel>"
            for label, unit in channels.items()
        )
        facts["desc"] = f"<channels>{about}</channels>"
        header = "".join(f"<{tag}>{value}</{tag}>" for tag, value in facts.items())
        samples = b"".join(
            struct.pack("<Bd", 8, time)
            + (bytes([1, len(row)]) + row.encode() if text else np.asarray(row, "<f8").tobytes())
            for time, row in zip(times, rows, strict=True)
        )
        stream = struct.pack("<I", number)
        content += _chunk(2, stream + f"<info>{header}</info>".encode())
        content += _chunk(3, stream + struct.pack("<BI", 4, len(rows)) + samples)
        content += _chunk(4, stream + struct.pack("<dd", times[0], 0))
    path.write_bytes(content)
    return path


def write_mat(path, variables, version="5"):
    """Dicts become structs, and lists of dicts arrays of structs."""
    if version == "5":
        scipy.io.savemat(path, _for_scipy(variables), appendmat=False)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _for_scipy(value):
    if isinstance(value, dict):
        return {name: _for_scipy(item) for name, item in value.items()}
    if isinstance(value, list) and isinstance(value[0], dict):
        return np.array([tuple(row.values()) for row in value], [(k, object) for k in value[0]])
    return np.array(value, object) if isinstance(value, list) else value


def _put(group, name, value):
    if isinstance(value, list) and isinstance(value[0], dict):
        item, kind = group.create_group(name), "struct"
        for field in value[0]:
            item[field] = _references(group, [row[field] for row in value])
    elif isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field, inner in value.items():
            _put(item, field, inner)
    elif isinstance(value, list):
        item, kind = group.create_dataset(name, data=_references(group, value)), "cell"
    elif isinstance(value, str):
        letters = np.array([[ord(letter)] for letter in value], "u2")
        item, kind = group.create_dataset(name, data=letters), "char"
    else:
        item, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def _references(group, values):
    pool = group.file.require_group("#refs#")
    return np.array([[_put(pool, str(len(pool)), value).ref] for value in values], h5py.ref_dtype)


def write_eeglab(path, x, ch_names, sfreq, events, version="5"):
    """``x`` is (channels, times), or has epochs last. Events are (sample, code, length)."""
    n_times, n_trials = (*x.shape, 1)[1:3]
    eeg = {"data": x, "nbchan": len(x), "pnts": n_times, "trials": n_trials, "srate": sfreq}
    eeg |= {"xmin": 0.0, "xmax": (n_times - 1) / sfreq}
    eeg["chanlocs"] = [{"labels": name} for name in ch_names]
    eeg["event"] = [{"type": code, "latency": at + 1.0, "duration": n} for at, code, n in events]
    if n_trials > 1:
        eeg["epoch"] = [{"eventtype": code, "event": k} for k, (_, code, _) in enumerate(events, 1)]
    return write_mat(path, {"EEG": eeg}, version)
