"""The course as a printed book, which Typst sets from the stored notebooks.

pages      a notebook as a tree of HTML, with what paper cannot use taken out
index      marks in those trees the places that the indexes list
markup     a tree as Typst's markup
formulas   a formula's TeX as Typst's mathematics
volume     the order of the parts, and the call to Typst
style.typ  how it all looks; preface.md is the only text that no notebook has
"""


class PrintError(Exception):
    """Something in the course cannot be printed faithfully."""
