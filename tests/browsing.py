"""The built site in headless Chromium, served on loopback. No other request leaves the browser."""

import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import sync_playwright

CHROMIUM = next(
    filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser"))), None
)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
#: Runs in the page, and returns what is wrong with it.
INSPECT = """async () => {
  const faults = [], all = (query) => [...document.querySelectorAll(query)];
  if (all(".math").length) await window.MathJax.startup.promise;
  for (const math of all(".math"))
    if (!math.querySelector("mjx-container") || math.querySelector("mjx-merror"))
      faults.push(`maths: ${math.textContent}`);
  for (const image of all("img")) if (!image.naturalWidth) faults.push(`image: ${image.src}`);
  for (const fold of all("details")) fold.open = true;
  await new Promise((done) => setTimeout(done));
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  for (const node of all(".bd-article *")) {
    const sign = node.previousElementSibling;
    if (["auto", "scroll"].includes(getComputedStyle(node).overflowX)
        && node.scrollWidth > node.clientWidth + 2 && !sign?.matches(".scroll-sign:not([hidden])"))
      faults.push(`no sign: ${node.outerHTML.slice(0, 80)}`);
  }
  for (const math of all("div.math mjx-math"))
    if (math.getBoundingClientRect().left > innerWidth / 2) faults.push("maths: off the screen");
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("overflow: the page");
  const scrolls = (node) => node.matches(".bd-article") ? false
    : ["auto", "scroll"].includes(getComputedStyle(node).overflowX) || scrolls(node.parentElement);
  for (const node of all(".bd-article :is(p, a, code, img, table, pre, dt, mjx-container)"))
    if (node.getBoundingClientRect().right > width + 1 && !scrolls(node.parentElement))
      faults.push(`overflow: ${node.outerHTML.slice(0, 80)}`);
  return {faults, links: all("a[href]").map((a) => a.href), ids: all("[id]").map((n) => n.id)};
}"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def browser(folder, **context):
    """Yield a tab, the site's address, and a list that collects errors and outside requests."""
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server,
        sync_playwright() as driver,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        base, errors = f"http://127.0.0.1:{server.server_port}/", []
        # Everything but loopback goes to a proxy, which is this server, and is refused there.
        flags = [*FLAGS, f"--proxy-server={base.rstrip('/')}"]
        tab = driver.chromium.launch(executable_path=CHROMIUM, args=flags).new_page(**context)
        tab.set_default_timeout(120_000)
        tab.on("pageerror", lambda error: errors.append(f"{tab.url}: {error}"))
        tab.on(
            "console",
            lambda m: (
                m.type == "error" and errors.append(f"{tab.url}: {m.text} {m.location['url']}")
            ),
        )
        tab.on(
            "request",
            lambda r: r.url.startswith((base, "data:")) or errors.append(f"outside: {r.url}"),
        )
        try:
            yield tab, base, errors
        finally:
            server.shutdown()
