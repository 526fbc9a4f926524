"""The parts of the site that `tools.build_book` puts together. Its theme is in docs/book.

sources    gathers the pages for Sphinx, with the front page and the contents
media      suits a notebook's instructions to the web or to print
launch     links a notebook to Binder, a hub and Colab
explorers  makes the explorers work without a kernel, from what `frames` draws on a `grid`
pages      finishes what Sphinx wrote
search     lists the passages that the search looks through
links      finds the links that lead nowhere
maths      typesets the formulas, with a package that `node` installs
"""
