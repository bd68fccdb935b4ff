"""The committed records rest on networks that trained, and the quick ones can be made again."""

import re
from pathlib import Path

import pytest

from eegbook.publish.build import Build
from eegbook.publish.chapters import find_chapters, read_profile
from eegbook.support import records

pytestmark = pytest.mark.usefixtures("forked_kernels")
ROOT = Path(__file__).parents[1]
RECORDS = ROOT / "book" / "recorded" / "open"
SECONDS = 4
RECORDED = [name for name, chapter in find_chapters(ROOT).items() if chapter.experiment_names]


@pytest.mark.parametrize("name", RECORDED)
def test_under_a_tenth_of_a_chapters_fits_are_stalled(name):
    assert records.calls_in(RECORDS / name)
    if (fits := records.read_calls(RECORDS / name, "fits")) is not None:
        assert fits.query("not control")["stalled"].mean() <= 0.1


@pytest.mark.parametrize("name", RECORDED)
def test_a_page_stands_on_its_records_and_the_quick_ones_can_be_made_again(
    name, tmp_path, real_data
):
    chapter, quick = find_chapters(ROOT)[name], []
    for call in records.calls_in(RECORDS / name):
        account = records.read_provenance(call)
        if account["seconds"] < SECONDS and not (call / "curves.csv").exists():
            quick.append(call.name)
            for dataset in {"sam40", "eegmat", "eegmmidb", "muse_p300"} & set(account["datasets"]):
                real_data(dataset)
    variables = {records.BOOK: name, records.RECHECK: str(SECONDS)}
    settings = read_profile(ROOT, "quick")[name]
    Build(ROOT).execute(chapter.notebook(), name, tmp_path / "a", settings, variables)
    printed = (tmp_path / "a").read_text(encoding="utf-8")
    assert set(re.findall(r"([\w-]+) was computed again, and agrees", printed)) == set(quick)
