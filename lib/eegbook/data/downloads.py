"""Download the open data sets from their publishers.

Each public function lists the files of one data set, and pooch downloads them into ``folder``.
``subjects`` names the subjects whose files are wanted, or is None for all.
"""

import hashlib
import json
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pooch
from tqdm import tqdm

from eegbook.data.folders import Subjects, choose_subjects
from eegbook.data.formats.arrays import read_mat
from eegbook.support.choices import choice
from eegbook.support.files import atomic

PHYSIONET = "https://physionet.org/files"
FIGSHARE = "https://api.figshare.com/v2"
GITHUB_API = "https://api.github.com"
GITHUB_FILES = "https://raw.githubusercontent.com"
BNCI = "https://bnci-horizon-2020.eu/database/data-sets"
MINDBIGDATA = "https://mindbigdata.com/opendb"

RETRIES = 3
TIMEOUT = 60  # seconds without a reply
REMEDY = (
    "Run the command again, which keeps the files that are complete, or download by hand as "
    "data/README.md describes."
)


@dataclass(frozen=True)
class RemoteFile:
    """A published file, and how to verify a copy of it.

    Attributes
    ----------
    url
        Where it is published.
    name
        Its path inside the data set's folder.
    subject
        Whose recording it is; None for a file that is needed whatever the subjects.
    checksum
        The publisher's checksum as pooch takes it, such as ``"md5:..."``.
    is_valid
        A test of a copy, for a file that has no such checksum.
    """

    url: str
    name: str
    subject: int | None = None
    checksum: str | None = None
    is_valid: Callable[[Path], bool] | None = None


def physionet(project: str, pattern: str, folder: Path, subjects: Subjects) -> None:
    """Download a PhysioNet project's files that match ``pattern``, whose group is the subject."""
    base = f"{PHYSIONET}/{project}/1.0.0"
    index = f"{base}/SHA256SUMS.txt"
    files = []
    for checksum, name in re.findall(r"([0-9a-f]{64}) +(\S+)", _read_text(index)):
        if match := re.fullmatch(pattern, name):
            subject = int(match[1]) if match[1] else None
            files.append(RemoteFile(f"{base}/{name}", name, subject, f"sha256:{checksum}"))
    _download_all(files, folder, subjects, index)


def eegmmidb(folder: Path, subjects: Subjects, runs: Iterable[int] | None = None) -> None:
    """Download these runs of PhysioNet's motor imagery set, or all 14."""
    all_runs = range(1, 15)
    numbers = "|".join(f"{choice('run', run, all_runs):02}" for run in runs or all_runs)
    physionet("eegmmidb", rf"S(\d+)/S\d+R(?:{numbers})\.edf", folder, subjects)


def muse_p300(folder: Path, subjects: Subjects) -> None:
    """Download the oddball recordings in NeuroTechX's repository."""
    repository = "NeuroTechX/eeg-notebooks_v0.1"
    index = f"{GITHUB_API}/repos/{repository}/git/trees/HEAD?recursive=1"
    tree = _read_json(index)
    if tree.get("truncated"):
        raise OSError(f"{index} lists only part of the repository. See data/README.md.")
    pattern = r"data/visual/P300/(subject(\d+)/session\d+/[\w.-]+\.csv)"
    files = []
    for entry in tree.get("tree", []):
        if match := re.fullmatch(pattern, entry["path"]):
            url = f"{GITHUB_FILES}/{repository}/HEAD/{entry['path']}"
            is_valid = partial(_has_git_hash, entry["sha"])
            files.append(RemoteFile(url, match[1], int(match[2]), is_valid=is_valid))
    _download_all(files, folder, subjects, index)


def sam40(folder: Path, subjects: Subjects) -> None:
    """Download SAM-40's RAR archive, and keep its filtered recordings and its ratings."""
    if subjects is not None:
        raise ValueError("SAM-40 is published as one archive; download it without subjects.")
    archive = folder / "Data.rar"
    if (folder / ".complete").exists() and not archive.exists():
        return
    try:
        _import_libarchive()
    except OSError as error:
        notice = f"{archive.name} will be downloaded, but you must unpack it yourself: {error}."
        warnings.warn(notice, stacklevel=2)
    index = f"{FIGSHARE}/articles/14562090/versions/1"
    files = [
        RemoteFile(entry["download_url"], archive.name, checksum=f"md5:{entry['computed_md5']}")
        for entry in _read_json(index).get("files", [])
        if entry["name"] == archive.name
    ]
    _download_all(files, folder, None, index)
    _unpack_rar(archive, r"(?:.*/)?(filtered_data/\w+\.mat|scales\.xls)")
    (folder / ".complete").touch()
    archive.unlink()


def bci_iv_2a(folder: Path, subjects: Subjects) -> None:
    """Download BNCI Horizon 2020's copy, which has the labels of both days but no checksums."""
    files = []
    for subject in range(1, 10):
        for name in (f"A{subject:02}T.mat", f"A{subject:02}E.mat"):
            url = f"{BNCI}/001-2014/{name}"
            files.append(RemoteFile(url, name, subject, is_valid=_is_valid_mat))
    _download_all(files, folder, subjects, BNCI)


def mindbigdata(folder: Path, subjects: Subjects) -> None:
    """Download the Muse headset's recordings. Their only checksum is the ZIP archive's CRC."""
    choose_subjects([1], subjects, MINDBIGDATA)
    archive = folder / "MindBigData-MU-v1.0.zip"
    target = folder / "MU.txt"
    if target.is_file():
        return
    file = RemoteFile(f"{MINDBIGDATA}/{archive.name}", archive.name, is_valid=_is_valid_zip)
    _download(file, folder, progressbar=True)
    with zipfile.ZipFile(archive) as members:
        names = [name for name in members.namelist() if PurePosixPath(name).name == target.name]
        if not names:
            raise OSError(f"{archive} holds no {target.name}. Unzip it where it is, by hand.")
        with atomic(target) as scratch, members.open(names[0]) as text, scratch.open("wb") as out:
            shutil.copyfileobj(text, out)
    archive.unlink()


def _download_all(files: list[RemoteFile], folder: Path, subjects: Subjects, index: str) -> None:
    """Download the chosen subjects' files. Errors name ``index``, the address of their list."""
    if not files:
        raise OSError(f"{index} lists none of the expected files. {REMEDY}")
    available = [file.subject for file in files if file.subject is not None]
    chosen = choose_subjects(available, subjects, index)
    files = [file for file in files if file.subject is None or file.subject in chosen]
    # The progress bar counts files, or bytes if there is only one file.
    only_one = len(files) == 1
    for file in tqdm(files, desc=folder.name, unit="file", disable=only_one):
        _download(file, folder, progressbar=only_one)


def _download(file: RemoteFile, folder: Path, progressbar: bool) -> None:
    """Download a file unless a valid copy is there. Only a valid download gets the file's name."""
    target = folder / file.name
    if file.is_valid is None:
        _fetch(file.url, target, file.checksum, progressbar)
    elif not (target.is_file() and file.is_valid(target)):
        with atomic(target) as scratch:
            _fetch(file.url, scratch, progressbar=progressbar)
            if not file.is_valid(scratch):
                raise OSError(f"{file.url} sent a damaged file, which was discarded. {REMEDY}")


def _fetch(url: str, target: Path, checksum: str | None = None, progressbar: bool = False) -> None:
    """Have pooch download ``url`` to ``target``, unless a file with this checksum is there."""
    http = pooch.HTTPDownloader(progressbar, chunk_size=2**16, timeout=TIMEOUT)

    def downloader(url: str, temporary: str, fetcher: pooch.Pooch) -> None:
        # Only its owner may read pooch's temporary file. A new one has the usual permissions.
        Path(temporary).unlink()
        http(url, temporary, fetcher)

    pooch.get_logger().setLevel("WARNING")  # a line for each file would break the progress bar
    fetcher = pooch.create(
        target.parent,
        base_url="",
        registry={target.name: checksum},
        urls={target.name: url},
        retry_if_failed=RETRIES,
    )
    try:
        fetcher.fetch(target.name, downloader=downloader)
    except (OSError, ValueError) as error:
        raise OSError(f"Could not download {url} ({error}). {REMEDY}") from error


def _read_text(url: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "index"
        _fetch(url, path)
        return path.read_text(encoding="utf-8", errors="replace")


def _read_json(url: str) -> Any:
    try:
        return json.loads(_read_text(url))
    except json.JSONDecodeError as error:
        raise OSError(f"{url} did not send a list of files. {REMEDY}") from error


def _has_git_hash(expected: str, path: Path) -> bool:
    content = path.read_bytes()
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest() == expected


def _is_valid_mat(path: Path) -> bool:
    try:
        return bool(read_mat(path, "data"))
    except ValueError:
        return False


def _is_valid_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as members:
            return members.testzip() is None
    except (ValueError, zipfile.BadZipFile, zlib.error):
        return False


def _import_libarchive() -> Any:
    try:
        import libarchive
    except (OSError, AttributeError, TypeError) as error:  # which one depends on the system
        raise OSError(
            "this system lacks the library libarchive, which conda-forge, apt and Homebrew have"
        ) from error
    return libarchive


def _unpack_rar(archive: Path, pattern: str) -> None:
    """Copy each matching member to the path in the pattern's group, beside the archive."""
    try:
        n_unpacked = 0
        with _import_libarchive().file_reader(str(archive)) as members:
            for member in members:
                if member.isfile and (match := re.fullmatch(pattern, member.pathname)):
                    with atomic(archive.parent / match[1]) as scratch, scratch.open("wb") as out:
                        out.writelines(member.get_blocks())
                    n_unpacked += 1
        if not n_unpacked:
            raise ValueError("it holds none of the expected files")
    except Exception as error:
        raise OSError(
            f"{archive} is downloaded and verified, but could not be unpacked ({error}). "
            "Unpack it where it is with 7-Zip or unrar."
        ) from error
