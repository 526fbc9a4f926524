// The book's explorers: controls over frames that tools/book drew when the book was built.
// A frame is looked up by the values that the controls print, and painted in the same event.
"use strict";

(() => {
  const NARROW = matchMedia("(max-width: 760px) and (orientation: portrait)");
  const HERE = document.currentScript.src;
  const LEAST_SCALE = 0.62; // at which the smallest labels of a frame have over 9 pixels
  const ACTIONS = { "new sample": "New sample", "ten more": "Ten more", reset: "Reset" };
  let serial = 0;

  function element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // Each script of frames calls this.
  window.bplabFrames = (frames) => {
    document.currentScript.frames = frames;
  };

  function loaded(target) {
    return new Promise((resolve, reject) => {
      target.onload = resolve;
      target.onerror = reject;
    });
  }

  async function picture([webp, sentence]) {
    const image = element("img", { src: `data:image/webp;base64,${webp}` });
    await loaded(image);
    return { image, sentence };
  }

  /** A map from each setting to its samples, all ready to be painted. */
  async function fetchFrames(src) {
    const script = document.head.appendChild(element("script", { src }));
    await loaded(script).finally(() => script.remove());
    const samples = async ([key, frames]) => [key, await Promise.all(frames.map(picture))];
    return new Map(await Promise.all(Object.entries(script.frames).map(samples)));
  }

  /** A slider or a menu, whose `value` is always one of its stops. */
  class Control {
    constructor({ label, slider, stops }, moved) {
      const id = `explorer-control-${serial++}`;
      this.stops = stops;
      this.row = element("div", { className: "explorer-control" });
      this.row.append(element("label", { htmlFor: id }, label));
      if (slider) {
        this.input = element("input", { id, type: "range", min: 0, max: stops.length - 1 });
        this.input.setAttribute("list", `${id}-stops`);
        this.number = element("span", { className: "explorer-value" });
        const ticks = stops.map((_, place) => new Option("", place));
        this.row.append(this.input, this.number, element("datalist", { id: `${id}-stops` }, ...ticks));
      } else {
        const options = stops.map((stop, place) => new Option(stop, place));
        this.input = this.row.appendChild(element("select", { id }, ...options));
      }
      // A browser that restored the control on going back would do so without an event.
      this.input.autocomplete = "off";
      this.input.addEventListener("input", () => {
        this.print();
        moved();
      });
    }

    get value() {
      return this.stops[this.input.value];
    }

    set value(stop) {
      this.input.value = this.stops.indexOf(stop);
      this.print();
    }

    print() {
      if (!this.number) return;
      this.number.textContent = this.value;
      this.input.setAttribute("aria-valuetext", this.value);
    }
  }

  class Explorer {
    constructor(root) {
      this.root = root;
      this.panel = JSON.parse(root.dataset.panel);
      this.still = root.closest(".cell_output, figure").querySelector("img");
      this.controls = this.panel.controls.map((each) => new Control(each, () => this.show(0)));
      this.canvas = element("canvas");
      this.canvas.setAttribute("role", "img");
      this.canvas.setAttribute("aria-label", this.panel.caption);
      this.sentence = element("p", { className: "explorer-sentence" });
      this.sentence.setAttribute("role", "status");
      this.note = element("p", { className: "explorer-note" });
      root.replaceChildren(
        element("div", { className: "explorer-buttons" }, ...this.makeButtons()),
        element("div", { className: "explorer-controls" }, ...this.controls.map((c) => c.row)),
        element("div", { className: "scroller" }, element("div", {}, this.canvas)),
        this.sentence,
        this.note,
      );
      root.setAttribute("role", "group");
      root.setAttribute("aria-label", "Explorer");
      this.go(this.panel.start);

      const nearby = (entries) => entries.some((e) => e.isIntersecting) && this.load();
      new IntersectionObserver(nearby, { rootMargin: "300px" }).observe(root);
      NARROW.addEventListener("change", () => this.show(this.sample));
      this.still.addEventListener("load", () => this.show(this.sample));
    }

    makeButtons() {
      const button = (label, className, onclick) =>
        element("button", { type: "button", className, onclick }, label);
      const count = () => this.samples?.length ?? 1;
      const actions = {
        "new sample": () => this.show((this.sample + 1) % count()),
        "ten more": () => this.show(Math.min(this.sample + 10, count() - 1)),
        reset: () => this.go(this.panel.start),
      };
      const { tries, actions: names } = this.panel;
      this.buttons = new Map(names.map((name) => [name, button(ACTIONS[name], "", actions[name])]));
      return [
        ...(tries.length ? [element("span", {}, "Try:")] : []),
        ...tries.map(([label, setting]) => button(label, "explorer-try", () => this.go(setting))),
        ...this.buttons.values(),
      ];
    }

    async load() {
      if (this.root.dataset.state) return;
      this.root.dataset.state = "loading";
      try {
        this.frames = await fetchFrames(new URL(this.root.dataset.frames, HERE));
      } catch {
        return this.fail();
      }
      this.root.dataset.state = "ready";
      this.show(0);
    }

    fail() {
      this.root.dataset.state = "failed";
      this.root.replaceChildren(
        element("p", {}, "This is a still picture: its frames did not load. Reload the page to try again."),
      );
      this.still.classList.remove("explorer-replaced");
    }

    get setting() {
      return this.controls.map((control) => control.value).join("|");
    }

    get samples() {
      return this.frames?.get(this.setting);
    }

    go(setting) {
      this.controls.forEach((control, place) => (control.value = setting[place]));
      this.show(0);
    }

    show(sample) {
      if (this.root.dataset.state === "failed") return;
      if (this.frames && !this.samples) return this.fail();
      this.sample = sample;
      this.still.classList.add("explorer-replaced");
      // Until the frames come, the stored picture serves, but only for the setting that it shows.
      const atStart = this.setting === this.panel.start.join("|");
      const { image, sentence } = this.samples?.[sample] ?? {
        image: atStart && this.still.naturalWidth ? this.still : null,
        sentence: "Loading…",
      };
      this.paint(image);
      this.sentence.textContent = sentence;
      this.describe(this.samples?.length ?? 0);
      if (!atStart) this.load();
    }

    /** On a narrow screen the panels go one above the other, so that their text can be read. */
    paint(image) {
      const [width, height] = this.panel.size;
      const edges = [0, ...(NARROW.matches ? this.panel.cuts : []), width];
      const widths = edges.slice(1).map((edge, place) => edge - edges[place]);
      this.canvas.width = Math.max(...widths); // which also clears it
      this.canvas.height = height * widths.length;
      this.canvas.style.setProperty("--least", `${LEAST_SCALE * this.canvas.width}px`);
      if (!image) return;
      const context = this.canvas.getContext("2d");
      widths.forEach((part, place) =>
        context.drawImage(image, edges[place], 0, part, height, 0, place * height, part, height),
      );
    }

    describe(count) {
      // Not `disabled`, which would take the keyboard's focus away.
      this.buttons.get("new sample")?.setAttribute("aria-disabled", count < 2);
      this.buttons.get("ten more")?.setAttribute("aria-disabled", this.sample + 1 >= count);
      let note = "The book holds a few settings; the notebook has them all.";
      if (count > 1) note = `Sample ${this.sample + 1} of ${count}. ${note}`;
      if (count === 1 && this.buttons.has("new sample")) {
        note = "The book holds one sample here, and more after Reset or a Try button.";
      }
      this.note.textContent = note;
    }
  }

  document.addEventListener("DOMContentLoaded", () => {
    for (const root of document.querySelectorAll(".explorer[data-panel]")) new Explorer(root);
  });
})();
