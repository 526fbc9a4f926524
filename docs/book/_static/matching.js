// What counts as a match, both for the search and for the page that a result opens.
"use strict";

const Matching = (() => {
  const SMALL_WORDS = new Set("a an and for how in is of on or the to what".split(" "));

  /** Without capitals or accents, and of the same length, so that places carry over. */
  const plain = (text) => text.replace(/[À-ɏ]/g, (letter) => letter.normalize("NFD")[0]).toLowerCase();

  /** "3.3" is not in "3.30" or "13.3". A longer word may have any ending. */
  function pattern(word) {
    if (/^\d/.test(word)) return `(?<!\\d\\.?)${word.replaceAll(".", "\\.")}(?!\\.?\\d)`;
    const stem = word.replace(/(?<=.{4})(ies|ing|es|ed|e|s|y)$/, "");
    return `(?<![\\p{L}\\d])${stem}${word.length > 2 ? "\\p{L}*" : "(?![\\p{L}\\d])"}`;
  }

  /** The patterns of a query, for plain text: each word that matters, and the whole phrase. */
  function parse(query) {
    const all = plain(query).replace(/['’]s\b/g, "").match(/\d+(\.\d+)*|\p{L}[\p{L}\d]*/gu) ?? [];
    const large = all.filter((word) => !SMALL_WORDS.has(word));
    const words = (large.length ? large : all).map((word) => new RegExp(pattern(word), "gu"));
    const phrase = new RegExp(all.map(pattern).join("(?:['’]s)?[^\\p{L}\\d]{1,3}"), "gu");
    return { words, phrase };
  }

  /** The [start, end] of each match in plain text: the phrase's, or failing that the words'. */
  function places(text, { words, phrase }) {
    if (!words.length) return [];
    const anyWord = new RegExp(words.map((word) => word.source).join("|"), "gu");
    const found = text.matchAll(text.search(phrase) < 0 ? anyWord : phrase);
    return [...found].map((match) => [match.index, match.index + match[0].length]);
  }

  return { plain, parse, places };
})();
