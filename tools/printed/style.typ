// How the printed book looks. markup.py and volume.py write calls to these functions.

#let TITLE = "Statistical inference for branching processes"
#let AUTHOR = "The bplab developers"
#let INK = rgb("#003F63")
#let GREY = luma(85)
#let BODY = 10.5pt
#let SMALL = 9.5pt // captions, tables, checks, hints and the indexes
#let MONO = 7.5pt // a line of 100 characters just fits; its letters are as tall as SMALL's
#let LINE = 162mm
#let FALLBACK = ("Libertinus Serif", "DejaVu Sans")

// Pages

#let chapter = state("chapter", none)
#let folio(place) = numbering(place.page-numbering(), ..counter(page).at(place))
#let page-of(target) = context link(target)[p.~#folio(locate(target))]

// Start a part of the book on a right-hand page. The number is its chapter's, or none.
#let begin(number) = {
  pagebreak(weak: true)
  {
    set page(header: none, footer: none)
    pagebreak(weak: true, to: "odd")
  }
  chapter.update(number)
  counter(footnote).update(0)
  counter(figure.where(kind: image)).update(0)
}

#let titled(it) = if it.numbering == none { it.body } else [#(it.numbering)() #it.body]
#let on-this-page(it) = it.location().page() == here().page()

// The heading of this level that is in force: the first on this page, or else the last before it.
#let current(level) = {
  let headings = heading.where(level: level, outlined: true)
  let next = query(headings.after(here())).first(default: none)
  if next != none and on-this-page(next) { return next }
  query(headings.before(here())).last(default: none)
}
#let opens-a-part() = on-this-page(current(1))

// The chapter on the left-hand page, and the section on the right-hand one.
#let running-head = context if not opens-a-part() {
  let part = current(1)
  let section = current(2)
  let within = section != none and section.location().page() >= part.location().page()
  set text(size: SMALL, fill: GREY)
  if calc.even(here().page()) {
    [#folio(here()) #h(1fr) #emph[#if part.numbering != none [Chapter] #titled(part)]]
  } else {
    [#emph(titled(if within { section } else { part })) #h(1fr) #folio(here())]
  }
}
#let running-foot = context if opens-a-part() {
  align(center, text(size: SMALL, fill: GREY, folio(here())))
}

// A family tree that grows downwards, with the numbers of children in each generation.
#let emblem = {
  let broods = ((2,), (2, 1), (1, 0, 3), (2, 1, 0, 2), (0, 3, 1, 2, 1), (2, 0, 1, 3, 0, 2, 2))
  let spot(row, index, count) = (LINE / 2 + (index - (count - 1) / 2) * 11mm, row * 13mm)
  let dot((x, y), fill) = place(dx: x - 3pt, dy: y - 3pt, circle(radius: 3pt, fill: fill, stroke: 0.8pt + INK))
  pdf.artifact(block(width: LINE, height: broods.len() * 13mm, {
    for (row, sizes) in broods.enumerate() {
      let born = 0
      for (index, size) in sizes.enumerate() {
        let parent = spot(row, index, sizes.len())
        for child in range(born, born + size) {
          let end = spot(row + 1, child, sizes.sum())
          place(line(start: parent, end: end, stroke: 0.6pt + INK))
          dot(end, INK)
        }
        dot(parent, if size == 0 { white } else { INK })
        born += size
      }
    }
  }))
}

#let title-pages(version) = {
  set page(header: none, footer: none)
  set par(justify: false)
  set text(hyphenate: false)
  align(center, {
    v(28mm)
    show title: set text(size: 30pt, weight: "regular", fill: INK)
    title[Statistical inference \ for branching processes]
    v(6mm)
    text(size: 14pt, style: "italic")[A graduate course, with proofs, code and data]
    v(1fr)
    emblem
    v(1fr)
    text(size: 14pt, AUTHOR)
    v(12mm)
  })
  pagebreak()
  set text(size: SMALL)
  v(1fr)
  [
    #emph(TITLE) is the printed form of bplab, version #version.

    Copyright © the bplab developers. The text and the code are under the BSD 3-Clause licence,
    whose terms are in the course's file LICENSE. The data keep the credits given in its manual.

    If you use the course, please cite it, and also the paper whose method you use.

    Set with Typst, in New Computer Modern and DejaVu Sans Mono.
  ]
}

#let book(version: none, body) = {
  set document(title: TITLE, author: AUTHOR, date: none)
  set page(
    paper: "a4",
    margin: (inside: 27mm, outside: 210mm - 27mm - LINE, top: 28mm, bottom: 26mm),
    numbering: "i",
    header: running-head,
    footer: running-foot,
  )
  let signs = (name: "New Computer Modern Math", covers: regex("[≤≥≈]"))
  set text(font: (signs, "New Computer Modern", ..FALLBACK), size: BODY, lang: "en", region: "GB")
  set par(justify: true, leading: 0.68em, spacing: 1.15em)
  set list(indent: 0.8em, spacing: 0.8em)
  set enum(indent: 0.5em, spacing: 0.8em)
  set raw(theme: "code.tmTheme")
  set math.mat(row-gap: 0.3em, column-gap: 0.8em)
  show math.equation: set text(font: ("New Computer Modern Math", ..FALLBACK), weight: 400)
  show raw: set text(font: ("DejaVu Sans Mono", ..FALLBACK), size: 1.05em)
  show raw: it => {
    show regex("\\p{L}\\p{M}"): set text(font: "DejaVu Sans") // whose accents sit on their letters
    it
  }
  show "★": set text(font: "DejaVu Sans")
  show footnote.entry: set par(justify: false)
  show link: set text(fill: INK)
  show heading: set text(fill: INK, hyphenate: false)
  show heading: set par(justify: false)
  show heading: set block(above: 1.7em, below: 0.95em)
  show heading.where(level: 2): set text(size: 14pt)
  show heading.where(level: 3): set text(size: 11.5pt)
  show heading.where(level: 4): set text(size: BODY, style: "italic")
  show heading.where(level: 1): it => block(inset: (top: 16mm), below: 12mm, {
    set text(weight: "regular")
    if it.numbering != none {
      block(below: 7mm, text(size: 14pt, smallcaps[Chapter #(it.numbering)().trim(".")]))
    }
    text(size: 24pt, it.body)
  })
  title-pages(version)
  body
}

#let main-matter(body) = {
  begin(none)
  set page(numbering: "1")
  counter(page).update(1)
  body
}

#let contents() = {
  heading[Contents]
  set par(justify: false)
  show link: set text(fill: black)
  set outline.entry(fill: repeat(gap: 0.45em)[.])
  show outline.entry.where(level: 1): set outline.entry(fill: none)
  show outline.entry.where(level: 1): set text(weight: "bold")
  show outline.entry: it => {
    let top = it.level == 1
    let number = if it.prefix() != none { box(width: 2em, it.prefix()) }
    let indent = if top { 0em } else if number == none { 4em } else { 2em }
    let opens = top and it.element.numbering != none
    block(
      above: if top { 1.4em } else { 0.62em }, below: 0.62em, sticky: opens, inset: (left: indent),
      link(it.element.location(), number + it.inner()),
    )
  }
  context {
    // The contents do not list themselves, nor what comes before them.
    outline(title: none, depth: 2, target: selector(heading).after(here()))
  }
}

// Text

#let lead-in(body) = block(sticky: true, width: 100%, par(body))
#let SQUARE = text(font: "New Computer Modern Math")[□]
#let qed = [#box(width: 1fr)#sym.wj#box(inset: (left: 1em), SQUARE)]
#let qed-below = block(above: 0.4em, width: 100%, align(right, SQUARE))
#let elsewhere(address, body) = [#link(address, body)#footnote(link(address))]

// Whole on one page, unless that could leave a large gap.
#let kept(limit: 60mm, body, ..style) = context {
  let height = measure(block(width: LINE, ..style, body)).height
  block(width: 100%, breakable: height > limit, ..style, body)
}
#let tinted(fill, body) = kept(fill: fill, inset: (x: 9pt, y: 9pt), spacing: 1.2em, limit: 110mm, body)
#let theorem(name: none, body) = tinted(rgb("#EAF1F7"), [#metadata(name)<result>#body])
#let definition(name: none, body) = tinted(rgb("#EAF1F7"), body)
#let experiment(name: none, body) = tinted(rgb("#FBF5E8"), body)
#let citation(name: none, body) = pad(x: 2em, body)
#let answer(body) = pad(left: 1.5em, body)
#let hint(body) = {
  set text(size: SMALL)
  set par(leading: 0.55em, spacing: 0.75em)
  block(spacing: 0.75em, body)
}
#let rating(body) = block(sticky: true, above: 0pt, text(size: SMALL, fill: GREY, body))
#let checked(body) = {
  set text(size: SMALL, fill: GREY)
  block(spacing: 0.9em, par(hanging-indent: 1.3em, justify: false)[#box(width: 1.3em)[✓]#body])
}
#let work(body) = block(spacing: 0.9em, breakable: false, par(hanging-indent: 1.5em, leading: 0.55em, body))
#let term(body) = block(spacing: 0.95em, par(body))
#let in-columns(count: 2, body) = {
  set text(size: SMALL)
  set par(justify: false, leading: 0.58em)
  v(1.5em, weak: true)
  columns(count, gutter: 7mm, body)
}

// Formulas. A screen reader is given their TeX.

#let formula(tex, it) = math.equation(alt: tex, it.body)

// A formula too wide for the line is broken, never shrunk: between its pieces if that is enough,
// and otherwise at its relations and operators.
#let displayed(tex, tag, ..pieces) = block(width: 100%, breakable: false, layout(room => {
  let pieces = pieces.pos().map(it => it.body)
  let shown(body) = math.equation(block: true, alt: tex, body)
  let number = if tag != "" [(#tag)]
  let reserved = if tag == "" { 0pt } else { measure(number).width + 6pt }
  let fits(body) = measure(shown(body)).width <= room.width - reserved
  let lines = (pieces.first(),)
  for piece in pieces.slice(1) {
    let longer = lines.last() + math.wide + piece
    if fits(longer) { lines.last() = longer } else { lines.push(piece) }
  }
  let body = if lines.all(fits) { shown(lines.join(linebreak())) } else {
    set par(justify: false, leading: 0.9em, linebreaks: "optimized")
    set text(top-edge: "bounds", bottom-edge: "bounds")
    let flowing = math.equation(alt: tex, lines.map(math.display).join(linebreak()))
    pad(x: 2em, align(center, par(flowing)))
  }
  let centred = measure(body).width <= room.width - 2 * reserved
  if tag != "" { place(right + horizon, number) }
  block(width: 100%, inset: (right: if centred { 0pt } else { reserved }), body)
}))

// Code, and what it gives

#let listing(source, lang, ..style) = {
  show raw: set text(size: MONO)
  set par(justify: false, leading: 0.62em)
  let lines = source.split("\n").len()
  block(width: 100%, breakable: lines > 10, ..style, raw(source, lang: lang, block: true))
}
// A few lines are kept with what they give.
#let code(source, lang, gives) = listing(
  source, lang, fill: luma(245), inset: (x: 3.5pt, y: 6pt), spacing: 1em,
  sticky: gives and source.split("\n").len() <= 3,
)
#let printed(source) = listing(source, none, inset: (x: 3.5pt), above: 1em, below: 1.5em)

#let output(body) = {
  set text(size: SMALL)
  set par(justify: false, spacing: 0.8em)
  set smartquote(quotes: (double: "\"\"", single: auto))
  kept(above: 1.2em, below: 1.7em, body)
}

// The shares are the widths of its columns if it must be wrapped. A computed table has none.
#let ruled(columns, shares, head, body) = {
  set text(size: SMALL, hyphenate: false)
  set par(justify: false, leading: 0.5em)
  let set-with(gap, columns: columns) = table(
    columns: columns, stroke: none, align: left, inset: (x: gap, y: if type(columns) == int { 3.6pt } else { 4.8pt }),
    table.hline(stroke: 0.7pt),
    table.header(..head, table.hline(stroke: 0.4pt)),
    ..body,
    table.hline(stroke: 0.7pt),
  )
  set table.cell(breakable: false)
  if shares == none {
    // The columns close up before any cell is wrapped.
    context set-with((6pt, 4.5pt, 3.5pt).find(gap => gap == 3.5pt or measure(set-with(gap)).width <= LINE))
  } else {
    context {
      let widths = if measure(set-with(6pt)).width <= LINE { columns } else { shares }
      kept(spacing: 1.5em, align(center, set-with(6pt, columns: widths)))
    }
  }
}

#let picture(file, width, description, explorer, caption) = context {
  let number = chapter.get()
  show figure: set block(spacing: 1.3em)
  show figure.caption: it => {
    set text(size: SMALL)
    let name = if number != none [Figure #number.#it.counter.display("1")#if explorer [ (explorer)].]
    box(inset: (x: 1.5em), align(left)[#strong(name) #it.body])
  }
  figure(image(file, width: width, alt: description), caption: caption)
}

// The indexes

#let mark(index, entry, main) = [#metadata((index: index, entry: entry, main: main))<mark>]

// Each letter is an array of entries, each with the entry that it refers to, or "".
#let index(name, count, letters) = in-columns(count: count, context {
  let places = (:)
  for it in query(<mark>).filter(it => it.value.index == name) {
    let (entry, main) = it.value
    let pages = places.at(entry, default: (:))
    let number = folio(it.location())
    if main or number not in pages { pages.insert(number, it) }
    places.insert(entry, pages)
  }
  set par(hanging-indent: 1.5em, leading: 0.52em, spacing: 0.52em)
  for entries in letters {
    for (entry, other) in entries {
      let numbers = places.at(entry, default: (:)).pairs().map(((number, it)) => {
        link(it.location(), if it.value.main { strong(number) } else { number })
      })
      let curled(words) = words.replace("'", "’")
      par[#curled(entry), #if other == "" { numbers.join(", ") } else [_see_ #curled(other)]]
    }
    v(1.5em, weak: true)
  }
})

#let results() = {
  heading[List of results]
  par[
    Each result is given with its section and its page. In chapters 1 to 5 it has the number that
    its paper gives it, so one number may occur in several chapters.
  ]
  set text(size: SMALL)
  set par(justify: false, leading: 0.5em)
  context {
    let last = none
    for it in query(<result>) {
      let part = query(heading.where(level: 1).before(it.location())).last()
      if part.location() != last {
        block(sticky: true, above: 1.5em, below: 0.8em, strong(text(fill: INK, titled(part))))
      }
      last = part.location()
      let number = link(it.location(), folio(it.location()))
      let section = query(heading.where(level: 2).or(heading.where(level: 3)).before(it.location()))
      let row = (it.value, emph(section.last(default: part).body), align(right, number))
      block(spacing: 0.7em, breakable: false, grid(columns: (1fr, 1fr, 2em), gutter: 1em, ..row))
    }
  }
}
