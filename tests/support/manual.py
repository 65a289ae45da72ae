"""The manual's examples, for the tests that run them."""

import re


def fenced(text):
    """Each block's language, which may be empty, and its content."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
