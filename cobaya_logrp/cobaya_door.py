"""The one way from the core to Cobaya, which is loaded only when the user asks for it.

That happens when they pass one of Cobaya's classes, or read `FitResult.samples`.
"""

import importlib
from typing import Any


def cobaya_door() -> Any:
    return importlib.import_module("cobaya_logrp.plugin.door")
