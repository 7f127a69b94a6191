"""Tables for a paper. The file compiles by itself, and can be input, with no package."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..inference.derived import LABELS
from ..inference.wording import LATEX, estimate_text, prior_text
from .drawing import is_math

_COLUMNS_OF_A_TABLE, _LONGEST_HEADING = 3, 22
_ALONE_OR_INPUT = r"""% Compile this file by itself, or \input it into a paper.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\logrpend{}\else
\documentclass{article}\textwidth=17cm \oddsidemargin=-0.5cm \begin{document}
\def\logrpend{\end{document}}\fi
"""
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
# A label that has any other command gives way to the parameter's name.
_COMMANDS = {*_GREEK.split(), "mathrm", "mathcal", "rm", "log", "ln", "sum", "dagger", "star"}
_COMMANDS |= {
    "ast",
    "bar",
    "hat",
    "tilde",
    "times",
    "varepsilon",
    "ell",
    "odot",
    ",",
    ";",
    "!",
    " ",
}
_SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {"±": r"$\pm$", "−": "$-$", "-": "-{}", "[": "{[}"}
_SPECIAL |= {c: rf"\texttt{{\char{ord(c)}}}" for c in '\\~^<>|"`'}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))

Column = dict[str, str]
"""Each cell by its row's label, all in LaTeX."""


class Table(NamedTuple):
    caption: str
    headings: Sequence[str]
    """As the user typed them."""
    sections: Sequence[Sequence[Column]]
    """Parted by rules. Each has a column for each heading."""


def text(plain: str) -> str:
    """So that it prints as it reads. What pdflatex has no letter for gets its Unicode number."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(plain.split()))))


def _character(c: str) -> str:
    if c in _SPECIAL or " " <= c <= "~":
        return _SPECIAL.get(c, c) + (r"\allowbreak{}" if c in "+*/:" else "")
    base, *accents = list(unicodedata.normalize("NFD", c))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    words = unicodedata.name(c, "").replace("LAMDA", "LAMBDA").split()
    letter = words and (words[-1].title() if "CAPITAL" in words else words[-1].lower())
    return (
        f"$\\{letter}$"
        if words[:1] == ["GREEK"] and letter in _COMMANDS
        else f"{{[}}U+{ord(c):04X}]"
    )


def label(name: str, params: Mapping[str, Any]) -> str:
    """A parameter's own LaTeX if that is safe, and otherwise its name."""
    info = params.get(name)
    latex = (info.get("latex") if isinstance(info, Mapping) else None) or LABELS.get(name)
    is_plain = isinstance(latex, str) and re.fullmatch(r"[ !'-~]+", latex) and "^^" not in latex
    if (
        is_plain
        and {*re.findall(r"\\([A-Za-z]+|.?)", str(latex))} <= _COMMANDS
        and is_math(str(latex))
    ):
        return f"${latex}$"
    return text(name)


def estimates_column(estimates: Mapping[str, Any], params: Mapping[str, Any]) -> Column:
    return {
        label(name, params): estimate_text(found, 2, LATEX)
        if isinstance(found, dict)
        else f"${found:.2f}$"
        for name, found in estimates.items()
    }


def priors_sentence(runs: Iterable[tuple[str, Mapping[str, Any]]]) -> str:
    """From each run's name and Cobaya settings."""
    owners: dict[tuple[str, str], list[str]] = {}
    for owner, info in runs:
        params = info.get("params") or {}
        for name, given in params.items():
            if isinstance(given, Mapping) and "prior" in given:
                prior = text(prior_text(given["prior"]))
            elif isinstance(
                value := given.get("value") if isinstance(given, Mapping) else given, int | float
            ):
                prior = f"fixed at {value:g}"
            else:
                continue
            prior = re.sub(r"-\{\}(?=\d)", "$-$", prior)
            owners.setdefault((label(name, params), prior), []).append(owner)
        for name, function in (info.get("prior") or {}).items():
            is_cut = "np.where(w + wa < 0," in str(function)
            cut = "$w_0 + w_a < 0$" if is_cut else f"the external prior {text(name)}"
            owners.setdefault((cut, ""), []).append(owner)
    names = [name for name, _ in owners]
    parts = [
        f"{name} {prior}".strip()
        + (
            f" in {text(', '.join(dict.fromkeys(own)))}"
            if names.count(name) > 1 or not prior
            else ""
        )
        for (name, prior), own in owners.items()
    ]
    return (
        f"Priors, uniform unless named: {'; '.join(parts)}." if parts else "No prior is recorded."
    )


def document(tables: Iterable[Table]) -> bytes:
    pieces = [
        _float(table, slice(start, start + _COLUMNS_OF_A_TABLE))
        for table in tables
        for start in range(0, len(table.headings), _COLUMNS_OF_A_TABLE)
    ]
    return (_ALONE_OR_INPUT + "\n".join(pieces) + "\\logrpend\n").encode("ascii")


def _float(table: Table, columns: slice) -> str:
    headings, caption = [], table.caption
    for number, heading in enumerate(table.headings[columns], columns.start + 1):
        is_long = len(heading) > _LONGEST_HEADING
        headings.append(f"({number})" if is_long else text(heading))
        caption += f" ({number}) is {text(heading)}." if is_long else ""
    lines = [r"\hline", " & ".join(["", *headings]) + r" \\", r"\hline"]
    for section in table.sections:
        labels = dict.fromkeys(name for own in section[columns] for name in own if own[name])
        lines += [
            " & ".join(
                [f"{{{name}}}", *(_stacked(column.get(name, "")) for column in section[columns])]
            )
            + r" \\"
            for name in labels
        ]
        lines += [r"\hline"] if labels else []
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering\small\renewcommand{\arraystretch}{1.25}",
            rf"\caption{{{caption}}}\smallskip",
            rf"\begin{{tabular}}{{l{'c' * len(headings)}}}",
            *lines,
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )


def _stacked(cell: str) -> str:
    """Two limits, or several modes, each get a line."""
    lines = cell.split(", ")
    return (
        cell
        if len(lines) == 1
        else r"\begin{tabular}[t]{@{}c@{}}" + r" \\ ".join(lines) + r"\end{tabular}"
    )
