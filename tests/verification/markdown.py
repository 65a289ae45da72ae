"""Format the Markdown elements that docs/verification.md uses."""

import re
import textwrap


def paragraph(text, indent=""):
    words = " ".join(text.split())
    return textwrap.fill(words, 120, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def bullets(texts):
    return "\n".join(paragraph(f"- {text}", "  ") for text in texts)


def table(heads, lines):
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in [heads, ["---"] * len(heads), *lines])


def link(heading, text=None):
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text or heading}](#{anchor})"
