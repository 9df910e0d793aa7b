"""Text from the network, made safe for a terminal."""


def printable(text: str) -> str:
    """Control characters are shown as escapes, so that no name can steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
