"""What `fit` returns."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from scipy import special, stats

from ..background.dark_energy import DarkEnergy

_JSON_KEYS = (
    *("data", "model", "chain", "chi2", "delta_chi2", "sigma"),
    *("logZ", "logZ_error", "lnB", "effective_samples", "params"),
    *("derived", "rejected_prior", "chi2_by_data", "n_data", "n_free", "aic", "bic", "dic"),
    *("mocks", "profile", "read", "fixed"),
)


@dataclass
class FitResult:
    """One model fitted to one combination of data. Differences are from the first model."""

    data: list[str]
    model: str
    chi2: float
    """The best fit's, with the supernovae's `chi2_residual` and any prior that is not uniform."""
    logZ: float
    logZ_error: float
    effective_samples: float
    params: dict[str, dict[str, Any]]
    """The `mean`, `error`, `best` value, `intervals` and `shape` of each sampled parameter."""
    info: dict[str, Any] = field(repr=False)
    """The Cobaya settings of the run."""
    samples: Any = field(repr=False)
    """The weighted samples, as Cobaya's SampleCollection; `to_getdist()` converts them."""
    dark_energy: DarkEnergy = field(repr=False)
    converged: bool = True
    edges: list[str] = field(default_factory=list)
    """The parameters whose best value lies on the edge of a prior."""
    warnings: list[str] = field(default_factory=list)
    delta_chi2: float = 0.0
    sigma: float | None = None
    """The significance of `delta_chi2`, or None if neither model holds the other."""
    lnB: float = 0.0
    chain: str | None = None
    """The chain's root within the output folder."""
    derived: dict[str, Any] = field(default_factory=dict)
    """The same for derived values, and `z_pivot` as a number."""
    rejected_prior: float = math.nan
    """The share of the prior that has no likelihood."""
    data_hold: bool = True
    """False if the model's early universe is not the one that a CMB or BBN prior assumes."""
    notes: list[str] = field(default_factory=list)
    chi2_by_data: dict[str, float] = field(default_factory=dict)
    """The parts of `chi2`, for each name in `data` and for any `prior` that is not uniform."""
    n_data: int | None = None
    """The rows of the catalogues and tables, or None if a likelihood does not say."""
    n_free: int = 0
    """The sampled parameters that change χ²."""
    aic: float = math.nan
    bic: float = math.nan
    dic: float = math.nan
    is_sigma_a_guide: bool = False
    """Whether an edge, or a parameter that the smaller model leaves undefined, biases `sigma`."""
    mocks: dict[str, Any] | None = None
    """`count`, `p`, `p_error` and `sigma`, and `bound` if no mock did as well as the data."""
    profile: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each profiled parameter, its `values`, `delta_chi2` and `intervals`."""
    read: dict[str, str] = field(default_factory=dict)
    """For each name in `data` that is a file, how it was read."""
    fixed: dict[str, float] = field(default_factory=dict)
    """The fixed values on which the result depends."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """One that an earlier release pickled gets the defaults of what it lacks."""
        made = {f.name: f.default_factory() for f in fields(self) if callable(f.default_factory)}
        vars(self).update(made | state)

    @property
    def label(self) -> str:
        """The model and the data, in words."""
        return f"{self.model} with {' '.join(self.data)}"

    def as_dict(self) -> dict[str, Any]:
        """The entry of `results.json`. What there is to warn of is added only if there is any."""
        entry = {key: getattr(self, key) for key in _JSON_KEYS}
        entry = {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in entry.items()}
        entry |= {} if self.data_hold else {"data_hold": False}
        return entry | {
            key: getattr(self, key) for key in ("edges", "warnings", "notes") if getattr(self, key)
        }


def significance(delta_chi2: float, extra_parameters: int) -> float:
    """The two-sided Gaussian equivalent of the χ² tail probability."""
    log_tail = stats.chi2.logsf(abs(delta_chi2), extra_parameters)
    sigma = abs(float(special.ndtri_exp(log_tail - math.log(2))))
    return sigma if math.isfinite(sigma) else math.sqrt(abs(delta_chi2))
