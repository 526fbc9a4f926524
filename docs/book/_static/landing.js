// Takes a reader to what the address names: opens its folds, and marks the words of ?find=.
"use strict";

(() => {
  const FRAMES_TO_SETTLE = 10;

  /** A block's own text, without its formulas. A match may run over several nodes, as in code. */
  function texts(block) {
    const walker = document.createTreeWalker(block, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT, (node) => {
      if (node.nodeType === Node.TEXT_NODE) return NodeFilter.FILTER_ACCEPT;
      return node.matches(".katex, .headerlink") ? NodeFilter.FILTER_REJECT : NodeFilter.FILTER_SKIP;
    });
    const found = [];
    while (walker.nextNode()) found.push(walker.currentNode);
    return found;
  }

  function highlight(block, query) {
    const nodes = texts(block);
    const text = Matching.plain(nodes.map((node) => node.data).join(""));
    const places = Matching.places(text, Matching.parse(query)).reverse();
    let offset = 0;
    for (const node of nodes) {
      const length = node.length;
      for (const [start, end] of places) {
        if (end <= offset || start >= offset + length) continue;
        const range = new Range();
        range.setStart(node, Math.max(start - offset, 0));
        range.setEnd(node, Math.min(end - offset, length));
        range.surroundContents(document.createElement("mark"));
      }
      offset += length;
    }
  }

  /**
   * Keep a block where it is, while the sections and the fonts around it take their sizes.
   * The browser's own scroll anchoring sometimes misses the first of those changes.
   */
  async function hold(block) {
    const top = () => block.getBoundingClientRect().top;
    const place = top();
    const reader = new AbortController();
    for (const move of ["wheel", "touchstart", "keydown", "pointerdown"]) {
      addEventListener(move, () => reader.abort(), { passive: true, signal: reader.signal });
    }
    for (let frame = 0; frame < FRAMES_TO_SETTLE; frame++) {
      const above = top() + scrollY;
      await document.fonts.ready;
      await new Promise(requestAnimationFrame);
      const drift = top() - place;
      const growth = top() + scrollY - above;
      const wasScrolled = Math.abs(drift) > Math.abs(growth) + innerHeight / 2;
      if (reader.signal.aborted || wasScrolled) break;
      if (Math.abs(drift) > 1) scrollBy(0, drift);
    }
    reader.abort();
  }

  function land(query, scrolls) {
    const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    if (!target) return;
    for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
      fold.open = true;
    }
    const block = target.matches("section") ? target.querySelector("h1, h2, h3, h4, h5, h6") : target;
    if (query) highlight(block, query);
    if (scrolls) {
      target.scrollIntoView();
      // In a long passage the match may be below the screen, and in a line of code beside it.
      const mark = block.querySelector("mark");
      const isLow = mark?.getBoundingClientRect().bottom > 0.8 * innerHeight;
      mark?.scrollIntoView({ block: isLow ? "center" : "nearest" });
    }
    return block;
  }

  document.addEventListener("DOMContentLoaded", () => {
    // After Back or a reload, the browser restores the reader's own place.
    const isNew = performance.getEntriesByType("navigation")[0]?.type === "navigate";
    const block = land(new URLSearchParams(location.search).get("find"), isNew);
    if (block && isNew) hold(block);
  });
  addEventListener("hashchange", () => {
    const block = land(null, false);
    if (block) hold(block);
  });
})();
