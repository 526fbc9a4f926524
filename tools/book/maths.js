// node maths.js KATEX_FOLDER, for maths.py. Reads a list of [TeX, whether it is displayed], and
// prints a list with the HTML or the error of each.
"use strict";

const katex = require(process.argv[2]);

function typeset([tex, displayMode]) {
  // KaTeX would only warn of a character that its fonts lack.
  console.warn = (message) => {
    throw new Error(message);
  };
  try {
    const html = katex.renderToString(tex, { displayMode, strict: "error" });
    return { html: html.replace(/<annotation .*<\/annotation>/s, "") };
  } catch (error) {
    return { error: error.rawMessage ?? error.message };
  }
}

const formulas = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
process.stdout.write(JSON.stringify(formulas.map(typeset)));
