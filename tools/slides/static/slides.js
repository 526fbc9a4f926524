// Moves through a deck. The address ends in the slide's number, so a reload keeps the place.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const slides = [...document.querySelectorAll(".slide")];
  let current = slides[0];

  // On a phone that is held upright, these may scroll sideways.
  for (const block of document.querySelectorAll(".slide :is(img, table, .katex-display)")) {
    const scroller = Object.assign(document.createElement("div"), { className: "scroller" });
    block.replaceWith(scroller);
    scroller.appendChild(document.createElement("div")).append(block);
  }

  function show(place) {
    current.classList.remove("current");
    current = slides[Math.max(0, Math.min(place, slides.length - 1))];
    current.classList.add("current");
    current.focus({ preventScroll: true });
    scrollTo(0, 0);
    history.replaceState(null, "", `#${current.id}`);
  }

  /** Uncover the answer or cover it, if there is one. Otherwise change the slide. */
  function step(by) {
    const answer = current.querySelector(by > 0 ? ".answer:not(.told)" : ".answer.told");
    if (answer) answer.classList.toggle("told");
    else show(slides.indexOf(current) + by);
  }

  function toggle(name) {
    const dialog = document.getElementById(name);
    if (dialog.open) dialog.close();
    else dialog.showModal();
  }

  const DIALOGS = { c: "contents", s: "symbols", "?": "keys" };
  const KEYS = {
    " ": (event) => step(event.shiftKey ? -1 : 1),
    ArrowRight: () => step(1),
    ArrowDown: () => step(1),
    PageDown: () => step(1),
    ArrowLeft: () => step(-1),
    ArrowUp: () => step(-1),
    PageUp: () => step(-1),
    Home: () => show(0),
    End: () => show(slides.length - 1),
    Escape: () => current.focus(),
    f: () =>
      document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen(),
    p: () => print(),
  };
  for (const [key, name] of Object.entries(DIALOGS)) KEYS[key] = () => toggle(name);
  for (let n = 1; n <= 9; n++) KEYS[n] = () => current.querySelectorAll("button")[n - 1]?.click();

  /** A control that has the focus keeps its own keys. Page Down, which a clicker sends, is ours. */
  function isTaken(key, target) {
    const dialog = document.querySelector("dialog[open]");
    if (dialog) return DIALOGS[key] !== dialog.id;
    if (target.matches("input, select")) return /^(Arrow|Home|End)/.test(key);
    return target.matches("button") && key === " ";
  }

  document.addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (!(key in KEYS) || isTaken(key, event.target)) return;
    event.preventDefault();
    KEYS[key](event);
  });
  for (const button of document.querySelectorAll("nav button")) {
    button.addEventListener("mousedown", (event) => event.preventDefault()); // the slide keeps the focus
    button.addEventListener("click", (event) => KEYS[button.dataset.key](event));
  }
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.addEventListener("click", ({ target }) => {
      if (target === dialog || target.closest("a")) dialog.close();
    });
  }

  const follow = () => show((parseInt(location.hash.slice(1)) || 1) - 1);
  const fit = () =>
    document.body.style.setProperty("--scale", Math.min(innerWidth / 1280, innerHeight / 720));
  addEventListener("hashchange", follow);
  addEventListener("resize", fit);
  follow();
  fit();
});
