import gzip
import os
import pickle
import struct

import numpy as np
import pytest

from eegbook.data.formats import limits
from eegbook.data.formats.arrays import read_mat, read_npz, read_pickle

X = np.linspace(-1, 1, 24).reshape(2, 3, 4)


def python2_pickle(x, protocol):
    """The opcodes that Python 2 writes for ``{"data": x}``: keys and samples are its str."""
    raw, code = x.astype("<f8").tobytes(), b"cnumpy.core.multiarray\n_reconstruct\n"
    if protocol == 0:
        shape = b"".join(b"I%d\n" % n for n in x.shape)
        text = "".join(f"\\x{byte:02x}" for byte in raw).encode()
        return (
            b"(dS'data'\n" + code + b"(cnumpy\nndarray\n(I0\ntS'b'\ntR(I1\n(" + shape + b"t"
            b"cnumpy\ndtype\n(S'f8'\nI0\nI1\ntR(I3\nS'<'\nNNNI-1\nI-1\nI0\ntb"
            b"I00\nS'" + text + b"'\ntbs."
        )
    shape = b"".join(b"K" + bytes([n]) for n in x.shape)
    return (
        b"\x80\x02}U\x04data"
        + code
        + b"cnumpy\nndarray\nK\x00\x85U\x01b\x87R(K\x01("
        + shape
        + b"t"
        b"cnumpy\ndtype\nU\x02f8K\x00K\x01\x87R(K\x03U\x01<NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xff"
        b"K\x00tb\x89T" + struct.pack("<i", len(raw)) + raw + b"tbs."
    )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s01.dat"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("protocol", [0, 2])
def test_python_2_pickles(path, protocol):
    path.write_bytes(python2_pickle(X, protocol))
    np.testing.assert_array_equal(pickle.loads(path.read_bytes(), encoding="latin1")["data"], X)
    np.testing.assert_array_equal(read_pickle(path)["data"], X)


@pytest.mark.parametrize("protocol", [2, 3, 4, 5])
def test_python_3_pickles(path, protocol):
    content = {
        "plain": X,
        "fortran": np.asfortranarray(X),
        "permuted": X.transpose(1, 0, 2),
        "strided": X[:, ::2],
        "big": X.astype(">f4"),
        "whole": np.arange(5, dtype=np.uint8),
        "empty": np.zeros((0, 3)),
        "scalar": np.float64(2.5),
    }
    path.write_bytes(pickle.dumps({key.encode(): x for key, x in content.items()}, protocol))
    found = read_pickle(path)
    assert list(found) == list(content)
    for key, x in content.items():
        np.testing.assert_array_equal(found[key], x)


def test_a_pickle_runs_no_code(path, tmp_path):
    class Call:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    path.write_bytes(pickle.dumps({"data": Call()}))
    with pytest.raises(ValueError, match=r"s01\.dat.*mkdir.*only arrays"):
        read_pickle(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "content",
    [pickle.dumps({"data": np.array([{}])}), pickle.dumps([X]), pickle.dumps({"x": X})[:-30], b""],
    ids=["objects", "list", "truncated", "empty"],
)
def test_other_pickles_are_refused_by_name(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"s01\.dat"):
        read_pickle(path)


def test_numpy_archives(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, x=X, objects=np.array([{}]))
    np.testing.assert_array_equal(read_npz(path, "x")["x"], X)
    with pytest.raises(ValueError, match="no variable y"):
        read_npz(path, "y")
    with pytest.raises(ValueError, match=r"a\.npz"):
        read_npz(path, "objects")


def test_a_file_beyond_the_limit_is_refused(path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "array file", 100)
    path.write_bytes(bytes(101))
    for read in (read_pickle, read_mat, read_npz):
        with pytest.raises(ValueError, match=r"s01\.dat holds.*limit"):
            read(path)


def test_the_limit_counts_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "array file", 10_000)
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros(10_000))
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(20_000)))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="limit"):
            limits.check_size(path, "array file")
