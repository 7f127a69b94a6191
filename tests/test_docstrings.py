"""Every exported name tells a stranger how to use it, and its example runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import cobaya_logrp
import cobaya_logrp.analysis
import cobaya_logrp.compress
import logrp

MODULES = (logrp, cobaya_logrp, cobaya_logrp.compress, cobaya_logrp.analysis)
EXPORTED = {name: getattr(module, name) for module in MODULES for name in module.__all__}
FUNCTIONS = {name: value for name, value in EXPORTED.items() if inspect.isfunction(value)}
METHODS = (
    "Problem.chi2 Problem.residuals Problem.log_posterior Problem.predict Problem.sample "
    "Problem.to_cobaya Data.from_arrays FitResult.history Results.latex Results.plot "
    "Results.plot_triangle Results.plot_residuals Results.relabel Results.save Product.chi2 "
    "Product.chi2_at"
)
FUNCTIONS |= {m: getattr(EXPORTED[m.split(".")[0]], m.split(".")[1]) for m in METHODS.split()}
FUNCTIONS |= {name: EXPORTED[name] for name in ("Problem", "Model", "Data", "Results", "Cuts")}


@pytest.mark.usefixtures("folder", "few_samples")
@pytest.mark.parametrize("name", EXPORTED)
def test_its_example_runs(request, name):
    if name == "read_source":
        request.getfixturevalue("sn_data")
    names = EXPORTED | {"np": np, "logrp": logrp}
    test = doctest.DocTestParser().get_doctest(EXPORTED[name].__doc__, names, name, None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner().run(test, out=report.append)
    assert attempted, "It has no example."
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_is_described_and_has_a_real_type(name):
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    described = ", ".join(re.findall(r"^    (\w[\w, ]*): ", text.partition("Args:")[2], re.M))
    arguments = [p for p in signature.parameters.values() if p.name not in ("self", "unnamed")]
    assert {argument.name for argument in arguments} <= {*described.split(", ")}
    kinds = [signature.return_annotation, *(argument.annotation for argument in arguments)]
    assert "typing.Any" not in map(str, kinds)


def test_cobaya_describes_a_component_without_its_example():
    for name in logrp.__all__:
        assert "Example" not in (text := getattr(logrp, name).get_desc())
        assert text.endswith(".")
