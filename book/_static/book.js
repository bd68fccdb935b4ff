// What the theme lacks: figures that move and enlarge, a sign where something scrolls, and
// search results that quote prose.
document.addEventListener("DOMContentLoaded", () => {
  const article = document.querySelector(".bd-article");
  if (!article) return;

  for (const place of article.querySelectorAll(".movable")) {
    const spec = JSON.parse(place.dataset.spec);
    if (spec.hconcat && article.clientWidth < 680) {
      spec.vconcat = spec.hconcat;
      delete spec.hconcat;
    }
    if (spec.width > article.clientWidth - 60) spec.width = "container";
    vegaEmbed(place, spec, { actions: false, renderer: "svg" }).then(() => {
      place.closest(".cell_output").querySelector("img").closest(".cell_output > *").remove();
    });
  }

  const viewer = document.body.appendChild(document.createElement("dialog"));
  viewer.className = "enlarged";
  viewer.innerHTML = "<button>Close</button><span>Scroll to see it all.</span><div></div>";
  viewer.addEventListener("click", () => viewer.close());
  const large = new Image();
  article.addEventListener("click", (event) => {
    const image = event.target.closest("img, a.image-reference");
    if (!image) return;
    event.preventDefault();
    const { src, alt } = image.querySelector("img") ?? image;
    viewer.lastChild.append(Object.assign(large, { src, alt }));
    viewer.showModal();
  });

  const signs = new Map();
  const mark = (box) => {
    const overflow = getComputedStyle(box).overflowX;
    const scrolls = box.scrollWidth > box.clientWidth + 2 && ["auto", "scroll"].includes(overflow);
    if (scrolls && !signs.has(box)) {
      const sign = Object.assign(document.createElement("div"), { className: "scroll-sign" });
      sign.textContent = "Scroll sideways for the rest →";
      box.before(sign);
      box.tabIndex = 0;
      signs.set(box, sign);
    }
    if (signs.has(box)) signs.get(box).hidden = !scrolls;
  };
  const watcher = new ResizeObserver((changes) =>
    requestAnimationFrame(() => changes.forEach(({ target }) => mark(target))),
  );
  const boxes = ".result-table, .pst-scrollable-table-container, .math, pre, .output";
  for (const box of article.querySelectorAll(boxes)) watcher.observe(box);
  window.addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    article.querySelectorAll(boxes).forEach(mark);
  });
});

// Sphinx quotes a page from the text that this function returns.
document.addEventListener("readystatechange", () => {
  if (typeof Search === "undefined" || Search.withCode) return;
  Search.withCode = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const skipped = ".cell_input, .run-line, summary, .math, .onlyprint";
    page.querySelectorAll(skipped).forEach((part) => part.remove());
    const prose = page.documentElement.outerHTML;
    return Search.withCode(prose, anchor).trim() || Search.withCode(prose);
  };
});
