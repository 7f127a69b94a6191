"""What the name of a column says: its role, its quantity, its unit and its kind of error."""

import re
from functools import lru_cache
from typing import NamedTuple

from scipy.special import ndtri

from ..errors import InputError
from ..tables.header import normalise
from .quantities import AT_A_REDSHIFT, DISTANCES

QUANTITY_NAMES = [name for name in AT_A_REDSHIFT if not name.startswith("h")]

# Every pattern here is for a name as `_plain` leaves it.
_ROLES = {
    "z": "z|redshift|zeff(ective)?|effectiveredshift",
    "value": "value|valueatz|mean|measurement",
    "quantity": "quantity|observable|type",
    "unit": "units?",
}
_QUANTITIES = {normalise(name).replace("over", ""): name for name in AT_A_REDSHIFT}
_QUANTITIES |= {"hrs": "Hz_rs", "rsh": "Hz_rs", "dmdh": "F_AP", "hh0": "E"}
_PAIR = re.compile(
    r"(?P<kind>r|rho|(cross)?corr(elation)?|cov(ariance)?)(coef(f|ficient)?|off)?"
    r"(?P<pair>d?[mah]d?[mah]|(?P<volume>d?v(d?md?h|f|f?ap)))?"
)
# The words that stand before or after a quantity in the name of its error.
_ERROR_WORDS = {
    "sigmas": "([1-5]|one|two|three)sig(ma(s$)?)?",
    "level": r"(c[li])?(68|9\d)\d{0,2}(percent)?(c[li]|confidence(level|interval|limit)?)?",
    "variance": "var(iance)?|(sigma|err(or)?)squared",
    "error": "err(or(s$)?)?|sig(ma)?|unc(ertainty|ert)?|(standard|std?)(dev(iation)?|error)|st?d",
    "total": "tot(al)?|stat(istical)?(plus|and)?sys(tematics?|t)?",
    "stat": "stat(istical)?",
    "sys": r"sys(tematics?|t)?\d*",
    "percent": "percent(age)?|pct",
    "fraction": "rel(ative)?|frac(tional|tion)?",
    "side": "plus|minus|up(per)?|low(er)?|high|hi|lo|down",
    "filler": "abs(olute)?|in|on|of|at",
}
_ERROR_WORD = "|".join(f"(?P<{kind}>{words})" for kind, words in _ERROR_WORDS.items())
_BRACKET = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
# An argument, as in H(z) and r_s(z_d), or a way to say that there is no unit.
_EMPTY_BRACKET = re.compile("|z|zeff|zd(rag)?|1|minus|none|dimensionless|unitless")


class Unit(NamedTuple):
    name: str
    kind: str
    factor: float = 1.0
    has_h: bool = False


_UNITS = {
    "mpc": Unit("Mpc", "distance"),
    "gpc": Unit("Gpc", "distance", 1000),
    "mpch hmpc hinvmpc": Unit("Mpc/h", "distance", has_h=True),
    "gpch hgpc": Unit("Gpc/h", "distance", 1000, has_h=True),
    "kmsmpc kmmpcs kmsecmpc": Unit("km/s/Mpc", "rate"),
    "hkmsmpc kmsmpch": Unit("h km/s/Mpc", "rate", 0.01, has_h=True),
    "gyr 1gyr": Unit("1/Gyr", "rate", 977.7922),
    "kms": Unit("km/s", "speed"),
    "103kms": Unit("1000 km/s", "speed", 1000),
}
UNITS = {name: unit for names, unit in _UNITS.items() for name in names.split()}


class Label(NamedTuple):
    """`role` is z, value, quantity, unit, error, correlation or covariance, or empty if unknown."""

    role: str = ""
    quantity: str = ""
    """The quantity that it names. For a correlation, DV or DM: the first of the two."""
    is_fiducial: bool = False
    """Whether it gives the sound horizon as a ratio to a fiducial one."""
    unit: Unit | None = None
    part: str = ""
    """For an error: stat, sys or total, if it says."""
    sigmas: float = 1.0
    share: float = 0.0
    """For a relative error, the share of the value that 1 stands for."""
    is_variance: bool = False
    is_one_side: bool = False
    unread: str = ""
    """What it has in brackets that means nothing to us."""

    def agrees_with(self, other: "Label") -> bool:
        """Whether it has the other's quantity, and all that the other says of it."""
        is_marked = self.is_fiducial or not other.is_fiducial
        return self.quantity == other.quantity and other.unit in (None, self.unit) and is_marked


@lru_cache(maxsize=4096)
def read_label(text: str) -> Label:
    text = re.sub(r"\\(math\w+|text\w*|rm|left|right)\b|[$\\{}]|\.\d+$", "", text[:200])
    text = whole[1] if (whole := _BRACKET.fullmatch(text.strip())) else text
    units: list[Unit] = []
    others: list[str] = []

    def sort_out(bracket: re.Match[str]) -> str:
        inside = _plain(bracket[1])
        if unit := UNITS.get(re.sub("^in|over|per", "", inside)):
            units.append(unit)
        elif not _EMPTY_BRACKET.fullmatch(inside):
            others.append(bracket[0])
            return bracket[0]
        return ""

    label = _with_unit(_plain(_BRACKET.sub(sort_out, text)))
    if not label.role and others:
        label = _with_unit(_plain(_BRACKET.sub("", text)))._replace(unread=" ".join(others))
    units += [label.unit] if label.unit else []
    takes_unit = label.role in ("value", "error") and not label.share
    idle = [label.unread, *(unit.name for unit in units if not takes_unit or unit != units[0])]
    return label._replace(unit=units[0] if units else None, unread=" ".join(filter(None, idle)))


def _plain(text: str) -> str:
    """Letters and digits alone, with words in place of the signs that matter."""
    signs = {
        r"±|\+/?-|\bpm\b": " error ",
        r"[-−]1\b|⁻¹": "",
        r"(\^|\*\*)2|²": " squared ",
        "%": " percent ",
        r"\+": " plus ",
        r"^\s*[-−]|[-−]\W*$": " minus ",
        "/": " over ",
        r"[()\[\]]": " ",
    }
    for sign, word in signs.items():
        text = re.sub(sign, word, text)
    return normalise(text)


def _with_unit(plain: str) -> Label:
    """The name may end in a unit with no brackets, as H_km_s_Mpc does."""
    if (label := _without_unit(plain)).role:
        return label
    for name in sorted(UNITS, key=len):
        start = re.fullmatch("(.+?)(in|over)?" + "(over|per)?".join(name), plain)
        if start and (found := _without_unit(start[1])).role:
            return found._replace(unit=UNITS[name])
    return label


def _without_unit(plain: str) -> Label:
    if role := next((role for role, names in _ROLES.items() if re.fullmatch(names, plain)), None):
        return Label(role)
    if (label := _as_quantity(plain)).role:
        return label
    if found := _PAIR.fullmatch(re.sub("over|(?<=d[mahv])(over)?r[ds]|(?<=h)z", "", plain)):
        role = "covariance" if found["kind"].startswith("cov") else "correlation"
        return Label(role, "DV" if found["volume"] else "DM" if found["pair"] else "")
    return _as_error(plain)


def _as_quantity(plain: str) -> Label:
    """Read a name as a quantity. Its symbols have only one meaning, so * and / are ignored."""
    plain = re.sub("^bao|(over|div|by|times)(?=.)|obs(erved)?$", "", plain)
    plain = re.sub("^hubble(parameter|rate)?", "h", re.sub("r[sd]?drag|rd", "rs", plain))
    plain, fiducials = re.subn("rs?fid(ucial)?", "", re.sub("^(h|e|d[malvh])z", r"\1", plain))
    quantity = _QUANTITIES.get(plain, "")
    if not quantity or (fiducials and "rs" not in quantity):
        return Label()
    return Label("value", quantity, bool(fiducials))


def _as_error(rest: str) -> Label:
    words = {}
    while word := re.match(_ERROR_WORD, rest) or re.search(f"(?:{_ERROR_WORD})$", rest):
        words[str(word.lastgroup)] = word[0]
        rest = rest[: word.start()] + rest[word.end() :]
    # Such as sigma_H/H and dH/H.
    if ratio := re.fullmatch(r"over(.+)|(d|delta)?(.+)over\3", rest):
        words |= {"fraction": "", "error": ""} if words or ratio[2] else {}
        rest = ratio[1] or ratio[3]
    elif (short := re.fullmatch("(delta|d|e)(.+)", rest)) and not _as_quantity(rest).role:
        words["error"], rest = short[1], short[2]
    owner = _as_quantity("d" + rest if rest in ("m", "a", "l", "v") else rest)
    is_error = words.keys() - {"total", "fraction", "side", "filler"}
    if not is_error or (rest and not owner.role and not re.fullmatch(_ROLES["value"], rest)):
        return Label()
    return Label(
        "error",
        owner.quantity,
        part=next((part for part in ("total", "stat", "sys") if part in words), ""),
        sigmas=_sigmas(words),
        share=0.01 if "percent" in words else float("fraction" in words),
        is_variance="variance" in words,
        is_one_side="side" in words,
    )


def _sigmas(words: dict[str, str]) -> float:
    if count := words.get("sigmas", "").partition("sig")[0]:
        return int(count) if count.isdecimal() else ["one", "two", "three"].index(count) + 1
    digits = re.sub(r"\D", "", words.get("level", "68"))
    return 1.0 if digits.startswith("68") else float(ndtri(0.5 + float(f"0.{digits}") / 2))


def named_quantity(text: str) -> Label:
    """The label of a cell or an option that must name a quantity."""
    label = read_label(text)
    if not (label.role == "value" and label.quantity):
        raise InputError(
            f"{text.strip()[:40]!r} is no quantity that the expansion history alone gives. Use "
            f"one of {', '.join(QUANTITY_NAMES)}"
        )
    return label


def in_our_units(quantity: str, unit: Unit | None) -> tuple[str, float]:
    """The quantity that a number in this unit is, and the factor that it needs."""
    if unit is None:
        return quantity, 1.0
    if unit.has_h and quantity in (DISTANCES if unit.kind == "distance" else ("H",)):
        return "E" if quantity == "H" else f"h{quantity}", unit.factor
    # With a fiducial sound horizon, a ratio has the unit of its other part.
    kinds = {"H": ["rate"], "Hz_rs": ["rate", "speed"]}.get(quantity, [])
    kinds += ["distance"] * (quantity.partition("_")[0] in DISTANCES)
    if unit.has_h or unit.kind not in kinds:
        raise InputError(f"{quantity} cannot be in {unit.name}. Correct the unit or the quantity")
    return quantity, unit.factor
