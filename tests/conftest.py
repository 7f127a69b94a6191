import os
from functools import cache
from pathlib import Path

import pytest

# Before Cobaya and NumPy load: small matrices are fastest on one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["COBAYA_NOMPI"] = "1"

pytest.register_assert_rewrite("support")

from cobaya.tools import resolve_packages_path
from support import Command, require

from cobaya_logrp.commands.compress import main
from cobaya_logrp.compress import read_source

INSTALL = (
    "cobaya-install sn.pantheon bao.desi_dr2 planck_2018_lowl.EE "
    "planck_2018_highl_plik.TTTEEE_lite_native -p DIR"
)


@pytest.fixture(scope="session")
def installed():
    """A function from a folder of Cobaya's data to its path."""
    root = resolve_packages_path()

    def find(name):
        __tracebackhide__ = True
        return require(
            Path(root).absolute() / "data" / name if root else None,
            f"needs Cobaya's {name}: run `{INSTALL}` and set COBAYA_PACKAGES_PATH=DIR",
        )

    return find


@pytest.fixture(scope="session")
def sn_data(installed):
    return installed("sn_data")


@pytest.fixture
def released(sn_data):
    """A function from a collaboration's own file name to its path."""
    return lambda name: require(
        sn_data.parents[2] / "catalogue_formats" / name,
        f"needs {name}, from des-science/DES-SN5YR or rubind/union3_release on GitHub, in a "
        "folder catalogue_formats beside Cobaya's packages path",
    )


@pytest.fixture(scope="session")
def catalogue(sn_data):
    """A function from a source's name to its catalogue, read once."""
    return cache(read_source)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """logrp-compress, run in an empty folder."""
    return Command(main, folder, capsys)
