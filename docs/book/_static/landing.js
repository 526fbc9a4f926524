// Takes a reader to what the address names: opens its folds, and marks the words of ?find=.
"use strict";

(() => {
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

  function land(query, scrolls) {
    const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    if (!target) return;
    for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
      fold.open = true;
    }
    const block = target.matches("section") ? target.querySelector("h1, h2, h3, h4, h5, h6") : target;
    if (query) highlight(block, query);
    if (!scrolls) return;
    target.scrollIntoView();
    // In a long passage the match may be below the screen.
    const mark = block.querySelector("mark");
    if (mark?.getBoundingClientRect().bottom > 0.8 * innerHeight) mark.scrollIntoView({ block: "center" });
    else mark?.scrollIntoView({ block: "nearest" });
  }

  document.addEventListener("DOMContentLoaded", () => {
    // After Back or a reload, the browser restores the reader's own place.
    const isNew = performance.getEntriesByType("navigation")[0]?.type === "navigate";
    land(new URLSearchParams(location.search).get("find"), isNew);
  });
  addEventListener("hashchange", () => land(null, false));
})();
