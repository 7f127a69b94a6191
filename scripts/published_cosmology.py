"""The `log r_p` rows of the three cosmology tables of Wang & Wang 2026, arXiv:2605.19188.

Each value is kept as printed, because its digits say how precisely it is known.
"""

PARAMETERS = {
    "lcdm": ("omegam",),
    "wowa": ("omegam", "w", "wa"),
    "xz": ("omegam", "H0", "X_1", "X_2", "X_3", "X_4", "X_5"),
}

# model, likelihood, variant, then mean±error for each of the model's parameters
_ROWS = """
lcdm Pantheon     paper         0.301±0.022
lcdm Pantheon     flux_averaged 0.292±0.022
lcdm PantheonPlus paper         0.331±0.018
lcdm PantheonPlus flux_averaged 0.336±0.028
lcdm DESDovekie   paper         0.329±0.015
lcdm DESDovekie   flux_averaged 0.324±0.022
lcdm Union3       paper         0.358±0.027
wowa Pantheon     paper         0.304±0.007 -0.925±0.070 -0.34±0.25
wowa Pantheon     flux_averaged 0.302±0.007 -0.945±0.071 -0.29±0.25
wowa PantheonPlus paper         0.311±0.006 -0.863±0.056 -0.48±0.22
wowa PantheonPlus flux_averaged 0.311±0.008 -0.874±0.076 -0.43±0.26
wowa DESDovekie   paper         0.313±0.006 -0.834±0.058 -0.60±0.24
wowa DESDovekie   flux_averaged 0.313±0.007 -0.833±0.073 -0.60±0.27
wowa Union3       paper         0.327±0.009 -0.693±0.091 -0.97±0.32
xz Pantheon     paper         0.304±0.007 68.54±0.74 1.00±0.04 1.12±0.07 0.91±0.10 0.84±0.16 0.72±0.31
xz Pantheon     flux_averaged 0.302±0.007 68.78±0.76 0.99±0.04 1.11±0.07 0.90±0.10 0.83±0.16 0.71±0.30
xz PantheonPlus paper         0.312±0.006 67.64±0.60 1.05±0.03 1.19±0.07 0.91±0.10 0.86±0.17 0.75±0.32
xz PantheonPlus flux_averaged 0.311±0.008 67.76±0.82 1.03±0.05 1.22±0.08 0.91±0.11 0.87±0.17 0.73±0.32
xz DESDovekie   paper         0.312±0.006 67.69±0.57 1.07±0.03 1.09±0.06 1.01±0.11 0.85±0.16 0.76±0.32
xz DESDovekie   flux_averaged 0.310±0.007 67.83±0.75 1.05±0.05 1.12±0.07 0.97±0.11 0.85±0.17 0.75±0.32
xz Union3       paper         0.324±0.009 66.42±0.88 1.15±0.06 1.21±0.08 1.01±0.12 0.92±0.18 0.80±0.34
"""  # noqa: E501

PUBLISHED = {
    (model, likelihood, variant): dict(zip(PARAMETERS[model], values, strict=True))
    for model, likelihood, variant, *values in map(str.split, _ROWS.strip().splitlines())
}


def discrepancy(printed: str, mean: float, error: float) -> tuple[float, float]:
    """The shift in σ and the fractional change of width that rounding cannot explain."""
    their_mean, their_error = map(float, printed.split("±"))
    rounding = 0.5 * 10.0 ** -decimals(printed)
    shift = max(abs(mean - their_mean) - rounding, 0)
    return shift / their_error, max(abs(error - their_error) - rounding, 0) / their_error


def decimals(printed: str) -> int:
    return len(printed.rpartition(".")[2])
