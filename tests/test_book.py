"""From a wheel, `eegbook init` and `eegbook build` make the book, and a browser can read it."""

import importlib
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest

import browsing
import installing
from eegbook.publish.chapters import find_chapters, read_profile

ROOT = Path(__file__).parents[1]
CHAPTERS = list(find_chapters(ROOT))
needs_chromium = pytest.mark.skipif(
    not browsing.CHROMIUM, reason="no Chromium or Chrome on the PATH"
)


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    eegbook = installing.install(folder, "wheel")
    eegbook("init", "my book")
    eegbook("build", "--profile", "smoke", "--jobs", "2", cwd=folder / "my book")
    return folder / "my book" / "_build" / "html"


@pytest.mark.parametrize("profile", ["smoke", "quick", "open", "paper", "paper-dreamer"])
def test_profiles_name_only_real_chapters_and_parameters(profile):
    assert list(read_profile(ROOT, profile)) == CHAPTERS


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_has_described_figures_checked_solutions_and_a_download(html, chapter):
    page = (html / "chapters" / f"{chapter}.html").read_text(encoding="utf-8")
    figures = re.findall(r"<img[^>]*_images[^>]*>", page)
    assert figures and not any('alt="../_images' in figure for figure in figures)
    assert page.count("<span>Data: ") >= len(figures)
    assert page.count("passes its check.") == page.count('class="solution') >= 2
    assert re.search(r"Profile: smoke\. Data: \w.*Seed: \w.*Run time: \w.*PyTorch \d", page)
    (link,) = re.findall(r'href="([^"]*)" download>', page)
    nbformat.validate(download := nbformat.read(html / "chapters" / link, 4))
    answers = [cell.source for cell in download.cells if "answer" in cell.metadata.get("tags", [])]
    assert answers and all(answer.endswith("...") for answer in answers)
    assert "colab" not in page.lower()


def test_no_page_shows_debris_or_a_local_path(html):
    debris = r"output stderr|Traceback|it/s\]|\d%\||site-packages|ipykernel_\d"
    debris += r"|\w(?<!Stalled)Warning\b|StalledWarning:"  # the manual names that class
    for path in [*html.rglob("*.html"), *html.rglob("*.ipynb")]:
        text = re.sub(r'"image/png": "[^"]*"', "", path.read_text(encoding="utf-8"))
        assert not re.findall(debris, text), path
        assert str(html.parents[2]) not in text and str(ROOT) not in text, path


@pytest.mark.parametrize(
    "name", "data features models evaluation studies plots page exercises".split()
)
def test_every_public_function_and_class_has_its_docstring_on_a_page(html, name):
    module = importlib.import_module(f"eegbook.{name}")
    page = (html / "reference" / "api" / f"{name}.html").read_text(encoding="utf-8")
    for public in module.__all__:
        assert not callable(getattr(module, public)) or f'id="eegbook.{name}.{public}"' in page


@needs_chromium
def test_every_page_works_in_a_browser_at_phone_width(html):
    pages = sorted(
        p.relative_to(html).as_posix() for p in html.rglob("*.html") if "_static" not in p.parts
    )
    seen = {}
    with browsing.browser(html, viewport={"width": 375, "height": 740}) as (tab, base, errors):
        for name in pages:
            tab.goto(base + name)
            seen[name] = tab.evaluate(browsing.INSPECT)
    assert len(seen) > len(CHAPTERS) and not errors
    assert not {name: found["faults"] for name, found in seen.items() if found["faults"]}
    for name, found in seen.items():
        for link in (urlsplit(url) for url in found["links"] if url.startswith(base)):
            target = unquote(link.path[1:])
            assert (html / target).is_file(), (name, link.path)
            assert not link.fragment or unquote(link.fragment) in seen[target]["ids"], (name, link)


@needs_chromium
def test_search_finds_phase_locking(html):
    with browsing.browser(html) as (tab, base, errors):
        tab.goto(f"{base}search.html?q=phase+locking")
        tab.wait_for_selector("ul.search a[href*='signal_features']")
    assert not errors


@needs_chromium
def test_the_browser_notices_faults(tmp_path):
    page = "<img src=gone.png><div class=bd-article><p style='width: 900px'>x</p></div>"
    page += "<script>oops()</script>"
    (tmp_path / "index.html").write_text(page)
    with browsing.browser(tmp_path, viewport={"width": 375, "height": 740}) as (tab, base, errors):
        tab.goto(base)
        faults = tab.evaluate(browsing.INSPECT)["faults"]
    assert [fault.split(":")[0] for fault in faults] == ["image", "overflow", "overflow"]
    assert any("oops" in error for error in errors)
