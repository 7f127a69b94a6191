"""The examples of docs/other-frameworks.md, for the tests that run them."""

import re

from support import ROOT


def examples(heading):
    """The code blocks under one heading of the page."""
    page = (ROOT / "docs" / "other-frameworks.md").read_text("utf-8")
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^```\w+\n(.*?)^```", section, re.S | re.M)
