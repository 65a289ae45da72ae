"""The manual's examples, for the tests that run them."""

import re


def fenced(text):
    """Return the language, which may be empty, and the content of each fenced code block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
