"""Set the course as a book in PDF, from the stored notebooks. It needs no network.

python -m tools.build_pdf [FILE] [--only PAGE ...] [--site URL]
"""

import argparse
import re
import sys
from pathlib import Path

from tools.printed import PrintError
from tools.printed.pages import ROOT
from tools.printed.volume import PAGES, build


def main() -> int:
    """Print what the command line says."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", type=Path, default=ROOT / "build/bplab.pdf")
    about = f"print only these, as in {PAGES[1]}"
    parser.add_argument("--only", nargs="+", default=PAGES, metavar="PAGE", help=about)
    about = "the address of the web version, for the preface"
    parser.add_argument("--site", metavar="URL", help=about)
    about = "has no effect, since the PDF is not made from the site"
    parser.add_argument("--book", type=Path, metavar="FOLDER", help=about)
    arguments = parser.parse_args()
    if arguments.file.suffix != ".pdf":
        parser.error("The file's name must end in .pdf.")
    if arguments.site and not re.fullmatch(r"https?://[^\s<>]+", arguments.site):
        parser.error("--site must be an address that begins with https:// or http://.")
    names = list(dict.fromkeys(name.removesuffix(".ipynb") for name in arguments.only))
    try:
        pdf = build(names, arguments.site)
        arguments.file.parent.mkdir(parents=True, exist_ok=True)
        arguments.file.write_bytes(pdf)
    except (PrintError, OSError) as error:
        sys.exit(f"The PDF was not made. {error}")
    print(f"Wrote {arguments.file}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
