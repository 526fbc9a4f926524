"""Finish the article of a page that Sphinx wrote, for small screens and assistive technology."""

import re
from pathlib import Path

from bs4 import BeautifulSoup, Tag
from PIL import Image

from tools.book import search

_ARTICLE = re.compile(r"(?s)(?<=<article>).*(?=</article>)")
# Names, operators, punctuation and spaces have no colour, and make up most of a page's elements.
_PLAIN_TOKEN = re.compile(r'<span(?: class="(?:n|nn|o|p|w|pre)")?>([^<]*)</span>')
_STYLE = re.compile(r"(?s)<style scoped>.*?</style>")  # pandas repeats it for every table
_EMPTY_HEADING = re.compile(r"<th\b([^>]*)>\s*(?:<p></p>)?\s*</th>")
_SCOPE = re.compile(r' scope="\w+"')
_STATEMENT = re.compile(r"(Theorem|Lemma|Proposition|Corollary|Definition|Example)\b")
_LEAST_SCALE = 0.8  # at which a figure's smallest labels, of 9 points, have 10 pixels
_WIDEST_FIGURE = 900  # pixels


def _mark_quotations(soup: BeautifulSoup) -> None:
    """Tell statements from prompts, and give each statement an address such as #theorem-3-3."""
    taken = {tag["id"] for tag in soup.find_all(id=True)}
    for quotation in soup.find_all("blockquote"):
        label = quotation.strong.get_text() if quotation.strong else ""
        if not label or not quotation.get_text().lstrip().startswith(label):
            continue
        quotation["class"] = "statement" if _STATEMENT.match(label) else "prompt"
        numbered = re.match(r"\w+ \d+(\.\d+)*", label)
        name = "-".join(re.findall(r"\w+", numbered[0] if numbered else label)).lower()
        if _STATEMENT.match(label) and name not in taken:
            quotation["id"] = name
            taken.add(name)


def _name_folds(soup: BeautifulSoup) -> None:
    """MyST-NB has a screen reader say "Toggle hidden content" for every fold of code."""
    for fold in soup.find_all("details", class_="hide"):
        if summary := fold.summary:
            fold["class"] = "code"
            summary.attrs, summary.string = {}, "Show the code"


def _scroll(soup: BeautifulSoup, block: Tag) -> None:
    """Let a block scroll by itself where it is too wide. scroller.js shows that it does."""
    block.wrap(soup.new_tag("div", attrs={"class": "scroller"}))
    block.wrap(soup.new_tag("div"))


def _size_pictures(soup: BeautifulSoup, folder: Path) -> None:
    """A picture has its room before it loads, and shrinks only while its labels can be read."""
    for picture in soup.find_all("img"):
        if not (file := folder / str(picture["src"])).is_file():
            continue  # the check of links reports it
        with Image.open(file) as image:
            width = int(str(picture.get("width") or min(image.width, _WIDEST_FIGURE)))
            height = round(width * image.height / image.width)
        least = round(_LEAST_SCALE * min(width, _WIDEST_FIGURE))
        picture.attrs |= {"width": str(width), "height": str(height)}
        picture["style"] = f"min-width:{least}px"
        if (paragraph := picture.parent) and paragraph.name == "p":
            paragraph.name = "div"
        output = picture.find_parent(class_="cell_output")
        if not (output and output.find(class_="explorer")):
            picture["loading"] = "lazy"
        _scroll(soup, picture)


def mend_tables(html: str) -> str:
    """An empty cell is no heading."""
    return _EMPTY_HEADING.sub(lambda cell: f"<td{_SCOPE.sub('', cell[1])}></td>", html)


def finish(path: Path) -> list[search.Passage]:
    """Rewrite a page, and return its passages for the search."""
    page = path.read_text(encoding="utf-8")
    if not (article := _ARTICLE.search(page)):
        return []
    html = mend_tables(_STYLE.sub("", article[0]))
    soup = BeautifulSoup(_PLAIN_TOKEN.sub(r"\1", html), "html.parser")
    _mark_quotations(soup)
    _name_folds(soup)
    _size_pictures(soup, path.parent)
    for block in [*soup.find_all(["pre", "table"]), *soup.find_all("div", class_="math")]:
        _scroll(soup, block)
    for link in soup.find_all("a", class_="headerlink"):
        # It is for the pointer. The page's contents give a keyboard the same links.
        link.attrs |= {"tabindex": "-1", "aria-hidden": "true"}
    passages = search.passages(soup)
    path.write_text(page[: article.start()] + str(soup) + page[article.end() :], encoding="utf-8")
    return passages
