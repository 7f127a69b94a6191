"""What the reader of a result should know about it."""


class Caveat(str):
    """A remark about a result. It is a string, and also says what kind of remark it is.

    Attributes:
        kind: a word by which a program can recognise it, such as "not_converged".
        is_warning: True if the result may be wrong, and False for a note.

    Example:
        >>> (caveat,) = Problem("lcdm+omk", "cmb:variant=planck2018").caveats
        >>> caveat.kind, caveat.is_warning
        ('assumption', True)
    """

    kind, is_warning = "other", True


def warning(kind: str, text: str) -> Caveat:
    caveat = Caveat(text)
    caveat.kind = kind
    return caveat


def note(kind: str, text: str) -> Caveat:
    caveat = warning(kind, text)
    caveat.is_warning = False
    return caveat
