"""Where a chain came from. `cobaya post` keeps this out of the file that GetDist reads."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from getdist.cobaya_interface import get_sampler_type
from getdist.yaml_tools import yaml_load_file

from ..evidence import Evidence, evidence_path, read_evidence
from ..output import run_file

_POST = ".post."


@dataclass(frozen=True)
class Origin:
    run: str | None
    """The root of the run that drew the samples, or None if that is lost."""
    sampler_type: str = "mcmc"
    is_post: bool = False
    has_skipped: bool = False
    """Whether post-processing has dropped a burn-in."""

    def evidence(self) -> Evidence | None:
        """What `logrp.Importance` recorded of that run."""
        is_ours = self.run and self.sampler_type == "uncorrelated"
        return read_evidence(evidence_path(str(self.run))) if is_ours else None

    def has_stopped_early(self) -> bool:
        checkpoint = run_file(str(self.run), "checkpoint")
        return (
            bool(self.run)
            and checkpoint.is_file()
            and b"converged: false" in checkpoint.read_bytes()
        )


def read_info(path: Path) -> dict[str, Any]:
    try:
        return dict(yaml_load_file(str(path)))
    except Exception:  # Loading the chain reports a file that matters.
        return {}


def find_origin(root: str) -> Origin:
    is_post = _POST in Path(root).name
    info = read_info(run_file(root, "input.yaml" if is_post else "updated.yaml"))
    sampler = {name: options or {} for name, options in (info.get("sampler") or {}).items()}
    kind = get_sampler_type({"sampler": sampler}) if sampler else "mcmc"
    kind = kind if kind in ("nested", "uncorrelated") else "mcmc"
    if not (is_post and info.get("post")):
        return Origin(root, kind)
    skipped, parent_root = bool(info["post"].get("skip")), root.rpartition(_POST)[0]
    if not Path(f"{parent_root}.updated.yaml").exists():
        return Origin(None, kind, True, skipped)
    parent = find_origin(parent_root)
    return Origin(parent.run, parent.sampler_type, True, skipped or parent.has_skipped)
