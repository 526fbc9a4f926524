// The frame around a page: the light or dark theme, the drawer, and the reader's place in the contents.
"use strict";

(() => {
  const root = document.documentElement;
  root.classList.add("scripted");

  /** The reader's choice of theme, which is stored if the browser allows it. */
  function remembered(choice) {
    try {
      if (choice) localStorage.setItem("bplab-theme", choice);
      return localStorage.getItem("bplab-theme");
    } catch {
      return choice;
    }
  }
  root.style.colorScheme = remembered() ?? ""; // now, before anything is painted

  function offerThemes() {
    const button = document.getElementById("dark");
    const system = matchMedia("(prefers-color-scheme: dark)");
    const isDark = () => (root.style.colorScheme ? root.style.colorScheme === "dark" : system.matches);
    const show = () => button.setAttribute("aria-pressed", isDark());
    button.addEventListener("click", () => {
      root.style.colorScheme = remembered(isDark() ? "light" : "dark");
      show();
    });
    system.addEventListener("change", show);
    show();
  }

  /** Scroll a list, and not the page, to its current entry. */
  function reveal(list) {
    const entry = list.querySelector("[aria-current]");
    if (!entry) return;
    const top = entry.getBoundingClientRect().top - list.getBoundingClientRect().top;
    if (top < 0 || top > list.clientHeight - 60) list.scrollTop += top - list.clientHeight / 2;
  }

  /** Where a list has no room beside the text, a button shows a copy of it in the drawer. */
  function offerDrawer() {
    const drawer = document.getElementById("drawer");
    for (const button of document.querySelectorAll("[data-opens]")) {
      button.addEventListener("click", () => {
        const list = document.getElementById(button.dataset.opens).cloneNode(true);
        list.removeAttribute("id");
        drawer.replaceChildren(drawer.firstElementChild, list);
        drawer.className = button.dataset.opens;
        drawer.ariaLabel = list.ariaLabel;
        drawer.showModal();
        reveal(list);
      });
    }
    drawer.addEventListener("click", ({ target }) => {
      if (target === drawer || target.closest("a")) drawer.close(); // its backdrop, or a link
    });
  }

  /** Mark the last section that has begun by the upper part of the screen. */
  function followSections() {
    const list = document.getElementById("sections");
    if (!list) return;
    const links = [...list.querySelectorAll(":scope > ul > li > ul > li > a")];
    const section = (link) => document.getElementById(decodeURIComponent(link.hash.slice(1)));
    function update() {
      const current = links.findLast((link) => section(link).getBoundingClientRect().top < innerHeight / 4);
      for (const link of links) link.ariaCurrent = link === current ? "location" : null;
      reveal(list);
    }
    const crossings = new IntersectionObserver(update, { rootMargin: "-24% 0px -75% 0px" });
    for (const link of links) crossings.observe(section(link));
  }

  document.addEventListener("DOMContentLoaded", () => {
    offerThemes();
    offerDrawer();
    followSections();
    reveal(document.getElementById("contents"));
  });

  document.addEventListener("keydown", (event) => {
    if (event.key !== "k" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    const box = document.querySelector("[type=search]");
    if (box.offsetParent) box.select();
    else document.querySelector(".opens-search").click();
  });
})();
