"""The steps of the site's build, on small pages. test_book.py has the whole site."""

import shutil
import sys

import pytest
from PIL import Image

from tools.book import links, maths, node, pages

NEEDS_NPM = pytest.mark.skipif(not shutil.which("npm"), reason="there is no npm on PATH")


def page(folder, html):
    (path := folder / "page.html").write_text(f"<article>{html}</article>", encoding="utf-8")
    return path


@NEEDS_NPM
@pytest.mark.slow
def test_formulas_are_typeset_and_each_that_fails_is_named(tmp_path):
    bad = [r"\nonsense", r"\frac{a}", "x^1^2", r"\text{☃}", r"50 % lost"]
    good = '<span class="math">a &lt; b</span><div class="math block">\n$$\\sum_k k$$\n</div>'
    path = page(tmp_path, good + "".join(f'<span class="math">{tex}</span>' for tex in bad))
    faults = maths.typeset([path])
    assert len(faults) == len(bad)
    assert all(f"page.html has a formula that fails, ${tex}$" in "".join(faults) for tex in bad)
    html = path.read_text(encoding="utf-8")
    assert (html.count("<math"), html.count("katex-display")) == (2, 1)
    assert "<mo>&lt;</mo>" in html
    assert r"\sum" not in html


def test_without_npm_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(node, "CACHE", tmp_path)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(node.NodeError, match="needs Node 20 or later, and there is no npm"):
        node.package("katex")
    assert list(tmp_path.iterdir()) == []


def test_a_broken_link_and_one_that_needs_the_network_are_faults(tmp_path):
    sound = '<p id="a"><a class="b" href="page.html#a"></a><a href="https://example.org"></a>'
    unsound = '<a href="#b"></a><a href="other.html"></a><img alt="" src="https://example.org/a">'
    page(tmp_path, sound + unsound)
    found = [fault.rpartition(" ")[2] for fault in links.faults(tmp_path)]
    assert found == ["#b", "other.html", "https://example.org/a"]


def test_the_passages_of_a_page(tmp_path):
    theorem = "<blockquote><p><strong>Theorem 1.2 (growth).</strong> If {}.</p></blockquote>"
    path = page(
        tmp_path,
        '<section id="top"><h1>A title<a class="headerlink" href="#top">#</a></h1>'
        '<p class="companions"><a>Slides</a></p>'
        + theorem.format('<span class="math">m &gt; 1</span>')
        + theorem.format("again")
        + "<details><summary><b>Show every step</b></summary><ul><li><p>A step.</p></ul></details>"
        "<table><tr><th></th><th><p>m</p></th><td>2</td></tr></table>"
        '<pre><span class="n">x</span> <span class="o">=</span> 1</pre></section>',
    )
    assert pages.finish(path) == [
        ("top", "heading", "A title"),
        ("theorem-1-2", "statement", "Theorem 1.2 (growth). If ⟦m > 1⟧."),
        ("p2", "statement", "Theorem 1.2 (growth). If again."),
        ("p3", "text", "A step."),
        ("p4", "text", "m · 2"),
        ("p5", "code", "x = 1"),
    ]


def test_a_picture_has_its_room_before_it_loads(tmp_path):
    Image.new("L", (1400, 620)).save(tmp_path / "a.png")
    pages.finish(path := page(tmp_path, '<img alt="A" src="a.png" width="700">'))
    assert 'height="310"' in path.read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_manual_is_in_the_order_of_a_readers_needs(tmp_path):
    sources = pytest.importorskip("tools.book.sources")
    (tmp_path / "docs/appendix").mkdir(parents=True)
    for name in ("audit", "development", "installing", "new", "appendix/b", "appendix/papers"):
        (tmp_path / f"docs/{name}.md").touch()
    (tmp_path / "docs/audit.md").write_text("[The papers](appendix/papers.md#top)")
    assert sources.manual(tmp_path) == {
        "Manual": [f"docs/{name}.md" for name in ("installing", "audit", "new", "development")],
        "Appendix": ["docs/appendix/papers.md", "docs/appendix/b.md"],
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--pdf", "bplab.pdf"], "a whole address"),
        (["--frames", "-1"], "cannot be negative"),
        ([], "holds something other than the book"),
    ],
)
def test_a_bad_command_is_refused(tmp_path, monkeypatch, capsys, options, said):
    build_book = pytest.importorskip("tools.build_book")
    (tmp_path / "thesis.tex").touch()
    monkeypatch.setattr(sys, "argv", ["build_book", str(tmp_path), *options])
    with pytest.raises(SystemExit):
        build_book.main()
    assert said in capsys.readouterr().err


@NEEDS_NPM
@pytest.mark.slow
@pytest.mark.parametrize(("tex", "status"), [(r"\beta", 0), (r"\bta", 1)])
def test_a_formula_that_fails_fails_the_build(tmp_path, monkeypatch, capsys, tex, status):
    build_book = pytest.importorskip("tools.build_book")

    def gather(source, *_):
        shutil.copytree(build_book.ROOT / "docs/book", source)
        (source / "index.md").write_text(f"# A book\n\nLet ${tex}$ be a rate.\n")
        return {}

    monkeypatch.setattr(build_book.sources, "gather", gather)
    monkeypatch.setattr(build_book, "CHAPTERS", ())
    assert build_book.build(tmp_path) == status
    assert ("Undefined control sequence" in capsys.readouterr().err) == bool(status)
