// Looks through the PASSAGES that tools/book/search.py wrote, and lists the best of each section.
// There are few enough to read them all at each key, so a phrase such as "Theorem 3.3" is exact.
"use strict";

(() => {
  const FORMULA = /⟦.*?⟧/g;
  const SIMPLE = /^⟦([A-Za-z]|[\d.]+)⟧$/;
  const AT_A_TIME = 20; // results
  const [LEAD, LENGTH] = [70, 240]; // characters of an excerpt: before the match, and in all
  // A passage that defines a thing comes before one that mentions it, and the course comes first.
  const KINDS = { heading: 30, statement: 30, name: 24, text: 4, code: 0 };
  const FOLDERS = { notebooks: 6, reference: 5, exercises: 4, solutions: 3, docs: 2 };

  const blank = (text) => " ".repeat(text.length);

  const passages = Object.entries(PASSAGES).flatMap(([page, rows]) => {
    const title = rows[0][2];
    const plainTitle = Matching.plain(title);
    let section;
    return rows.map(([id, kind, text]) => {
      // A formula of one letter or one number is a word like any other, as in "R through time".
      const plain = Matching.plain(text.replace(FORMULA, (tex) => (SIMPLE.test(tex) ? tex : blank(tex))));
      const passage = { page, title, plainTitle, id, kind, text, plain };
      if (kind === "heading" || kind === "name") section = passage;
      // What a passage is called: all of a heading, or the label that opens a statement or a name.
      const label = { heading: /.*/, statement: /.*?(\)|\.(?!\d))/, name: /[^(]*/ }[kind]?.exec(plain)?.[0];
      return Object.assign(passage, { section, label });
    });
  });

  /** 0, unless each word is in the passage or in the titles above it, and one is in the passage. */
  function score(passage, { words, phrase }) {
    const has = (text) => (pattern) => text.search(pattern) >= 0;
    const own = words.filter(has(passage.plain));
    if (!own.length) return 0;
    if (!words.every((word) => own.includes(word) || has(`${passage.section.plain} ${passage.plainTitle}`)(word))) {
      return 0;
    }
    let total = 1 + (FOLDERS[passage.page.split("/")[0]] ?? 0) + (10 * own.length) / words.length;
    if (has(passage.plain)(phrase)) total += 40;
    const label = passage.label ?? "";
    if (!words.every(has(label))) return total + (passage.kind === "code" ? KINDS.code : KINDS.text);
    const share = (label.match(phrase)?.[0].length ?? 0) / label.length;
    return total + KINDS[passage.kind] + 4 * share + (label.search(phrase) === 0 ? 6 : 0);
  }

  /** The best first. Each statement is a result, and so is the best other passage of a section. */
  function find(query) {
    const best = new Map();
    for (const passage of passages) {
      const found = { passage, score: score(passage, query) };
      const group = passage.kind === "statement" ? passage : passage.section;
      if (found.score > (best.get(group)?.score ?? 0)) best.set(group, found);
    }
    return [...best.values()].sort((a, b) => b.score - a.score).map(({ passage }) => passage);
  }

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function typeset(text) {
    return text.split(/[⟦⟧]/).map((piece, place) => {
      if (place % 2 === 0) return piece;
      const formula = element("span", { innerHTML: katex.renderToString(piece) });
      formula.querySelector("annotation").remove(); // the TeX
      return formula;
    });
  }

  /** A passage around its first match, cut between words and never within a formula. */
  function excerpt(text, query) {
    const places = Matching.places(Matching.plain(text.replace(FORMULA, blank)), query);
    const spaces = text.replace(FORMULA, (tex) => "x".repeat(tex.length));
    const [first, last] = places[0] ?? [0, 0];
    const start = first > LEAD ? spaces.lastIndexOf(" ", first - LEAD) + 1 : 0;
    const space = spaces.indexOf(" ", Math.max(start + LENGTH, last));
    const end = space < 0 ? text.length : space;
    const parts = [start ? "… " : ""];
    let done = start;
    for (const [from, to] of places.filter(([, to]) => to <= end)) {
      parts.push(...typeset(text.slice(done, from)), element("mark", {}, ...typeset(text.slice(from, to))));
      done = to;
    }
    const goesOn = end < text.length || /([,:]| then| is)$/.test(text); // perhaps to a displayed formula
    return [...parts, ...typeset(text.slice(done, end)), goesOn ? " …" : ""];
  }

  /** For a heading or a name, the excerpt is the first sentences under it. */
  function opening(heading) {
    const under = passages.filter((each) => each.section === heading && each !== heading);
    const prose = under.filter((each) => each.kind !== "code");
    return (prose.find((each) => each.text.length > 40) ?? prose[0])?.text ?? "";
  }

  function result(passage, words) {
    const query = Matching.parse(words);
    const { page, id, section, title, kind } = passage;
    const href = `${page}?${new URLSearchParams({ find: words })}#${id}`;
    const named = kind === "statement" ? passage : section;
    const name = named.text.slice(0, named.label?.length);
    let shown = excerpt(passage.text, query);
    if (kind === "statement") shown = excerpt(passage.text.slice(name.length).replace(/^\.? */, ""), query);
    if (passage === section) shown = excerpt(opening(section), Matching.parse(""));
    return element(
      "li",
      {},
      element("a", { href }, ...excerpt(name.replace(/\.$/, ""), query)),
      element("small", {}, ...typeset(title)),
      element("p", { className: kind === "code" ? kind : "" }, ...shown),
    );
  }

  const [form, count, list, more] = ["search", "count", "results", "more"].map((id) => document.getElementById(id));
  let found = [];

  function extend() {
    const next = found.slice(list.children.length, list.children.length + AT_A_TIME);
    const items = next.map((passage) => result(passage, form.q.value.trim()));
    list.append(...items);
    more.hidden = list.children.length === found.length;
    return items;
  }

  function search() {
    const words = form.q.value.trim();
    history.replaceState(null, "", `?${new URLSearchParams({ q: words })}`); // for Back
    found = find(Matching.parse(words));
    const number = found.length === 1 ? "1 result" : `${found.length} results`;
    const said = found.length ? `${number} for “${words}”` : `Nothing has “${words}”. Try fewer words, or others.`;
    count.textContent = words && said;
    list.replaceChildren();
    extend();
  }

  form.addEventListener("input", search);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    list.querySelector("a")?.focus();
  });
  more.addEventListener("click", () => extend()[0].querySelector("a").focus());
  form.q.value ||= new URLSearchParams(location.search).get("q") ?? "";
  search();
})();
