// Tells scroller.css on which sides a block has more. Only a block that scrolls is a tab stop, so
// that the arrow keys can move it.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  function mark(panes) {
    // All are measured before any is changed, so that the page is laid out once.
    const measured = panes.map((pane) => [pane, pane.scrollLeft, pane.scrollWidth - pane.clientWidth]);
    for (const [pane, left, excess] of measured) {
      pane.parentElement.classList.toggle("more-left", left > 1);
      pane.parentElement.classList.toggle("more-right", excess - left > 1);
      if (excess > 1) pane.tabIndex = 0;
      else pane.removeAttribute("tabindex");
    }
  }

  const sizes = new ResizeObserver((changes) =>
    mark(changes.map(({ target }) => target.closest(".scroller > div"))),
  );
  for (const pane of document.querySelectorAll(".scroller > div")) {
    sizes.observe(pane);
    sizes.observe(pane.firstElementChild); // which changes as its fonts arrive
    pane.addEventListener("scroll", () => mark([pane]), { passive: true });
  }
});
