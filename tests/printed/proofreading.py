"""Read a PDF as it is drawn, and find the faults that a printer's reader would mark."""

import ctypes
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import pypdfium2
from pypdfium2 import raw

MM = 72 / 25.4
INSIDE, LINE, TOP, BOTTOM = 27 * MM, 162 * MM, 269 * MM, 26 * MM
OVERHANG = 3  # points: a hyphen or a full stop hangs a little into the margin
STATEMENT = r"Theorem|Lemma|Proposition|Corollary|Definition|Remark|Proof|Exercise \d"


@dataclass
class Run:
    """A piece of text in one font."""

    box: tuple[float, float, float, float]  # left, bottom, right, top
    font: str
    size: float


@dataclass
class Leaf:
    """A page. Its label is the number printed on it."""

    number: int
    label: str
    runs: list[Run]
    drawings: list[tuple[float, float, float, float]]
    head: str
    body: str
    tags: list[tuple[str, str]]  # each element's type and alternative text


def _wide(function, *arguments):
    buffer = ctypes.create_string_buffer(function(*arguments, None, 0))
    function(*arguments, buffer, len(buffer))
    return buffer.raw.decode("utf-16-le").rstrip("\0")


def _tags(element):
    yield (
        _wide(raw.FPDF_StructElement_GetType, element),
        _wide(raw.FPDF_StructElement_GetAltText, element),
    )
    for at in range(raw.FPDF_StructElement_CountChildren(element)):
        if child := raw.FPDF_StructElement_GetChildAtIndex(element, at):
            yield from _tags(child)


def _leaf(pdf, at):
    page = pdf[at]
    runs, drawings = [], []
    name, size, matrix = ctypes.create_string_buffer(80), ctypes.c_float(), raw.FS_MATRIX()
    edges = [ctypes.c_float() for _ in range(4)]
    for index in range(raw.FPDFPage_CountObjects(page)):
        thing = raw.FPDFPage_GetObject(page, index)
        raw.FPDFPageObj_GetBounds(thing, *edges)
        box = tuple(edge.value for edge in edges)
        if raw.FPDFPageObj_GetType(thing) != raw.FPDF_PAGEOBJ_TEXT:
            drawings.append(box)
        elif box[3] - box[1] > 0.01:  # or it is a space
            raw.FPDFFont_GetBaseFontName(raw.FPDFTextObj_GetFont(thing), name, len(name))
            raw.FPDFTextObj_GetFontSize(thing, size)
            raw.FPDFPageObj_GetMatrix(thing, matrix)
            runs.append(Run(box, name.value.decode(), round(size.value * abs(matrix.a), 1)))
    tree = raw.FPDF_StructTree_GetForPage(page)
    tops = range(raw.FPDF_StructTree_CountChildren(tree)) if tree else []
    roots = [raw.FPDF_StructTree_GetChildAtIndex(tree, each) for each in tops]
    tags = [each for root in roots if root for each in _tags(root)]
    raw.FPDF_StructTree_Close(tree)
    text = page.get_textpage()
    head, body = (
        text.get_text_bounded(bottom=TOP + 8),
        text.get_text_bounded(0, BOTTOM - 8, None, TOP + 8),
    )
    body = re.sub("[\x02\xad\ufffe](\r\n)?", "", body).replace("\r", "").replace("\xa0", " ")
    return Leaf(at + 1, pdf.get_page_label(at), runs, drawings, head, body, tags)


def read(pdf):
    """The pages of a PDF."""
    return [_leaf(pdf, at) for at in range(len(pdf))]


def parts(pdf, leaves):
    """The pages under each bookmark of the first level, and of the second for the sheets."""
    starts = [
        (mark.get_title(), mark.get_dest().get_index())
        for mark in pdf.get_toc()
        if mark.level == 0 or mark.get_title().startswith("Exercises for")
    ]
    ends = [start for _, start in starts[1:]] + [len(leaves)]
    return {title: leaves[start:end] for (title, start), end in zip(starts, ends, strict=True)}


def destinations(pdf, leaf):
    """The labels of the pages to which this page links."""
    page, position, link = pdf[leaf.number - 1], ctypes.c_int(0), raw.FPDF_LINK()
    while raw.FPDFLink_Enumerate(page, position, link):
        if place := raw.FPDFLink_GetDest(pdf, link):
            yield pdf.get_page_label(raw.FPDFDest_GetDestPageIndex(pdf, place))


def open_pdf(content):
    return pypdfium2.PdfDocument(content)


def type_size(leaves):
    """The size in which most of the words are set."""
    widths = Counter()
    for run in (run for leaf in leaves for run in leaf.runs if "Mono" not in run.font):
        widths[run.size] += run.box[2] - run.box[0]
    return widths.most_common(1)[0][0]


def specks(leaves):
    """The pages with a formula or code in a size that is not one of the book's."""
    formulas = {size * step for size in (9.5, 10.5, 11.5, 14) for step in (1, 0.7, 0.5)}
    return [
        leaf.label
        for leaf in leaves
        if any(
            min(abs(run.size - size) for size in formulas) > 0.11
            if "Math" in run.font
            else run.size < 7.3
            for run in leaf.runs
            if not (run.size > 5 and run.box[2] - run.box[0] < 8 and "Math" not in run.font)
        )
    ]


def long_rules(leaves):
    """The pages with an upright rule of more than a few lines, or a level one past the text."""
    return [
        leaf.label
        for leaf in leaves
        for left, bottom, right, top in leaf.drawings
        if (right - left < 5 and top - bottom > 60) or right - left > LINE + OVERHANG
    ]


def beyond_the_margins(leaves):
    def outside(leaf, box):
        left = INSIDE if leaf.number % 2 else 210 * MM - INSIDE - LINE
        in_the_text = box[1] > BOTTOM - 6 and box[3] < TOP + 6
        in_head_or_foot = TOP + 8 < box[1] < TOP + 40 or BOTTOM - 40 < box[3] < BOTTOM - 8
        sideways = box[0] < left - OVERHANG or box[2] > left + LINE + OVERHANG
        return sideways or not (in_the_text or in_head_or_foot)

    return [
        leaf.label
        for leaf in leaves
        if any(outside(leaf, box) for box in [*leaf.drawings, *(run.box for run in leaf.runs)])
    ]


def stranded_heads(leaves):
    """The pages that end with a heading, or with a statement's first line and not its last."""
    found = []
    for leaf in leaves:
        runs = [run for run in leaf.runs if run.box[3] > BOTTOM - 6 and run.box[1] < TOP]
        if not runs or any(box[3] < runs[-1].box[1] for box in leaf.drawings if box[3] > BOTTOM):
            continue
        last = [
            run for run in runs if run.box[1] < runs[-1].box[3] and run.box[3] > runs[-1].box[1]
        ]
        words = leaf.body.strip().rpartition("\n")[2]
        bold = ["Bold" in run.font for run in last]
        # A bold line may also end a sentence, or be an entry of the contents.
        is_heading = all(bold) and (last[0].size > 10.5 or words[-1].isalpha())
        goes_on = all(bold) or not words.endswith((".", "□"))
        unfinished = bold[0] and re.match(STATEMENT, words) and goes_on
        if is_heading or unfinished:
            found.append(leaf.label)
    return found


def undescribed(leaves):
    """The pages that have no tags, or a picture or a formula with no alternative text."""
    return [
        leaf.label
        for leaf in leaves
        if (leaf.runs and not leaf.tags)
        or any(kind in ("Figure", "Formula") and not alt for kind, alt in leaf.tags)
    ]


def listed(leaves):
    """The entries of an index, each with its pages."""
    text = re.sub(r",\s*\n(?=\d)|(?<=,)\n", ", ", "\n".join(leaf.body for leaf in leaves))
    text = text.replace(",,", ",").replace("’", "'")
    found = re.findall(r"(?m)^(\D.*?)((?:, +\d+)+) *$", text)
    return {name: re.findall(r"\d+", numbers) for name, numbers in found}


def _letters(text):
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def misdirected(index, leaves, words):
    """The entries of an index that name a page on which none of their words ends."""
    texts = {
        leaf.label: _letters(before.body)[-40:] + _letters(leaf.body)
        for before, leaf in zip([leaves[0], *leaves], leaves, strict=False)
    }
    return [
        (name, page)
        for name, pages in index.items()
        for page in pages
        if not any(_letters(word) in texts.get(page, "") for word in words(name))
    ]
