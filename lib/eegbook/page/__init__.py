"""What chapters use to put results on the page. Every figure and table names its data."""

import base64
import io
import os
import re
import uuid
from collections.abc import Callable
from html import escape
from typing import Any, TypeAlias
from urllib.parse import quote

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, display
from matplotlib.figure import Figure
from PIL import Image

from eegbook.data import Trials
from eegbook.page.experiments import curves, experiment, fits, join
from eegbook.plots import COLORS
from eegbook.support import records
from eegbook.support.choices import counted, listing
from eegbook.support.files import VEGA_LITE_TYPE, VEGA_LITE_VERSION

__all__ = [
    "check",
    "claims",
    "curves",
    "experiment",
    "figure",
    "finding",
    "fits",
    "join",
    "movable",
    "published",
    "recorded",
    "say",
    "table",
]

#: Trials; a table from :func:`published` or :func:`recorded`; a phrase; or a list of those.
#: A table of scores may be among them, and the caption then says which of its fits stalled.
Source: TypeAlias = "Trials | pd.DataFrame | str | list[Source]"
DPI = 150
_NAMING = "data name target method row setting sampler layers feature network order arm label"
_NAMING += " test split hold_out"


def _name(source: Source) -> str:
    if isinstance(source, list):
        return "; ".join(dict.fromkeys(filter(None, map(_name, source))))
    if isinstance(source, Trials):
        kind = "simulated EEG" if source.planted else f"{source.name} (real EEG)"
        people = counted(source.metadata["subject"].nunique(), "person", "people")
        channels = counted(len(source.ch_names), "channel")
        return f"{kind}, {people}, {counted(len(source), 'trial')}, {channels}"
    if isinstance(source, str):
        return source
    return source.attrs.get("data") or source.attrs.get("source", "")


def _details(source: Source) -> list[str]:
    """How the runs behind these tables were made."""
    if isinstance(source, list):
        return list(dict.fromkeys(text for one in source for text in _details(one)))
    is_run = isinstance(source, pd.DataFrame) and "data" in source.attrs
    return [source.attrs["source"]] if isinstance(source, pd.DataFrame) and is_run else []


def _stalled(source: Source) -> list[str]:
    """The names of the scores that rest on stalled fits."""
    if isinstance(source, list):
        return list(dict.fromkeys(name for one in source for name in _stalled(one)))
    if not isinstance(source, pd.DataFrame) or "stalled" not in source or "predicted" in source:
        return []
    naming = [
        column for column in _NAMING.split() if column in source and source[column].nunique() > 1
    ]
    rows = source.loc[source["stalled"].to_numpy(float) > 0, naming]
    names = (" / ".join(map(str, row)) or "this run" for row in rows.to_numpy())
    return list(dict.fromkeys(names))


def _caption(caption: str, source: Source, shown: Source = "") -> str:
    data = escape(_name(source).rstrip("."))
    if not data and isinstance(source, pd.DataFrame):
        raise ValueError("Name the data: give Trials, a published or recorded table, or a phrase.")
    stalled = listing(_stalled([source, shown]), 8)
    note = stalled and f"Stalled in training, so not evidence about the method: {stalled}. "
    note = note and f'<strong class="stalled">{escape(note)}</strong>'
    how = "".join(f"<p>{escape(text)}.</p>" for text in _details(source))
    how = how and f'<details class="provenance"><summary>How this was run</summary>{how}</details>'
    caption = " ".join(caption.split())
    return f'<p class="caption-line">{escape(caption)} {note}<span>Data: {data}.</span></p>{how}'


def say(text: str) -> None:
    """Show a sentence with computed numbers in it, as plain text.

    Parameters
    ----------
    text
        The sentence. Markup in it is shown as written. An empty one shows nothing.
    """
    if text.strip():
        display(HTML(f'<p class="computed">{escape(text.strip())}</p>'))


def finding(sentence: str, holds: object) -> str:
    """Give a sentence for a caption or for :func:`say`, if this run bears it out.

    Parameters
    ----------
    sentence
        What the results are expected to show.
    holds
        Whether they do.

    Returns
    -------
    str
        The sentence, or else nothing. In the book's own build a false finding is an error.
    """
    check(sentence, lambda: holds)
    return sentence if holds else ""


def figure(fig: Figure, caption: str, source: Source, *, alt: str) -> None:
    """Show a figure with a caption that names its data, and close it.

    Parameters
    ----------
    fig, caption
        The Matplotlib figure, and the text beneath it.
    source
        The data that it shows: :class:`Trials`, a published or recorded table, a phrase, or a list
        of those. The caption names them, and any stalled fits in a table of scores among them.
    alt
        A description for readers who cannot see the figure.
    """
    image = io.BytesIO()
    fig.savefig(image, format="png", dpi=DPI)
    plt.close(fig)
    _show_image(image.getvalue(), alt, {})
    display(HTML(_caption(caption, source)))


def movable(chart: Any, caption: str, source: Source, *, alt: str) -> None:
    """Show a figure whose controls the reader can move, with no kernel and no network.

    Where nothing can draw it, as on GitHub or in Colab, a picture of its first state is shown.

    Parameters
    ----------
    chart
        An Altair chart, whose parameters are bound to menus or sliders. On a narrow screen, the
        book stacks panels that were joined with ``|``.
    caption, source, alt
        As for :func:`figure`.
    """
    import vl_convert  # slow to import, and few chapters need it

    text = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
    look = {"axis": text | {"grid": False}, "legend": text | {"orient": "bottom"}}
    view = {"stroke": None, "continuousWidth": 560, "discreteWidth": 560}
    spec = chart.configure(range={"category": COLORS}, view=view, **look).to_dict()
    spec |= {"$schema": "https://vega.github.io/schema/vega-lite/v5.json", "description": alt}
    image = vl_convert.vegalite_to_png(spec, vl_version=VEGA_LITE_VERSION, scale=DPI / 100)
    _show_image(image, alt, {VEGA_LITE_TYPE: spec})
    display(HTML(_caption(caption, source)))


def _show_image(png: bytes, alt: str, richer: dict[str, Any]) -> None:
    about = {"alt": alt, "width": round(Image.open(io.BytesIO(png)).width * 100 / DPI)}
    bundle = {"image/png": base64.b64encode(png).decode(), "text/plain": alt}
    display(bundle | richer, metadata={"image/png": about}, raw=True)


def table(
    frame: pd.DataFrame,
    caption: str,
    source: Source,
    *,
    digits: int = 3,
    links: dict[str, str] | None = None,
) -> None:
    """Show a table with a caption that names its data.

    Parameters
    ----------
    frame
        The table. Its index is shown unless it merely numbers the rows.
    caption, source
        As for :func:`figure`.
    digits
        The decimal places of its numbers.
    links
        Maps a column to an address, in which ``{}`` stands for each cell's text.
    """
    numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    anchors: dict[str, str] = {}
    for column, address in (links or {}).items():
        # pandas escapes all cells or none, so a link goes in as a token.
        tokens = [uuid.uuid4().hex for _ in range(len(frame))]
        for token, text in zip(tokens, frame[column].astype(str), strict=True):
            target = escape(address.format(quote(text, safe="")))
            anchors[token] = f'<a href="{target}">{escape(text).replace("_", "_<wbr>")}</a>'
        frame = frame.assign(**{column: tokens})
    html = frame.to_html(
        index=not numbered, float_format=f"{{:z,.{digits}f}}".format, na_rep="", border=0
    )
    for token, anchor in anchors.items():
        html = html.replace(token, anchor)
    kind = "result-table text-table" if links else "result-table"
    display(HTML(f'<div class="{kind}">{html}</div>{_caption(caption, source, frame)}'))


def claims(ledger: pd.DataFrame, folded: str = "") -> None:
    """Show rows of the ledger, each with its status first.

    Parameters
    ----------
    ledger
        Rows of ``studies.claims_ledger()``.
    folded
        A title under which the rows are folded away. By default they are open.
    """
    items = ""
    for row in ledger.itertuples():
        tone = re.sub(r"\W+", "-", row.status)
        anchor = re.sub(r"[^a-z0-9]+", "-", row.section.lower()).strip("-")
        page = f"../chapters/{quote(row.chapter, safe='')}.html"
        link = f'<a href="{page}#{anchor}">{escape(row.claim)}</a>'
        data = f" Data: {row.data}." if row.data else ""
        items += f'<li><span class="status {tone}">{escape(row.status)}</span> {link}.'
        items += f'<span class="why">{escape(row.why + data)}</span></li>'
    html = f'<ul class="claims">{items}</ul>'
    if items:
        title = f"<summary>{escape(folded)}</summary>"
        display(HTML(f'<details class="waiting">{title}{html}</details>' if folded else html))


def published(name: str) -> pd.DataFrame:
    """Read a table that a paper printed.

    Parameters
    ----------
    name
        The file ``book/published/<name>.csv``.

    Returns
    -------
    DataFrame
        Its rows, which remember their source for a caption.
    """
    return records.read_published(name)


def recorded(chapter: str, name: str, profile: str = "open") -> pd.DataFrame:
    """Read a table from ``book/recorded/<profile>/<chapter>``.

    Parameters
    ----------
    chapter, name, profile
        The chapter that recorded it, the table's name, and the profile that it ran under. The name
        is that of an :func:`experiment`, whose calls are joined, or ``fits`` or ``curves``.

    Returns
    -------
    DataFrame
        The table.
    """
    return records.read_table(records.tables_root() / "book/recorded" / profile / chapter, name)


def check(sentence: str, holds: Callable[[], object]) -> None:
    """Fail the book's own build if the results contradict a sentence of its prose.

    Readers never see the call, which is taken out of pages and of students' notebooks.

    Parameters
    ----------
    sentence
        What the page says.
    holds
        Takes no arguments, and returns whether the results bear the sentence out.
    """
    if os.environ.get(records.BOOK) and not holds():
        raise AssertionError(f"The page says {sentence!r}, and its results do not. Rewrite it.")
