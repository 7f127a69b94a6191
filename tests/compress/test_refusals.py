"""Bad input gets one line, a non-zero exit and no output."""

import gzip
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest
from support import Survey, shell

from cobaya_logrp import InputError
from cobaya_logrp.compress import compress
from cobaya_logrp.tables import matrix as matrix_reader

SURVEY = Survey.simulate(60, z=np.linspace(0.02, 1.1, 60))


@pytest.fixture(autouse=True)
def table(folder):
    (folder / "hd.csv").write_text(SURVEY.text())
    return folder / "hd.csv"


@pytest.mark.parametrize("value", ["NaN", "inf", "-9", "-999", "", "n/a"])
@pytest.mark.parametrize(("column", "name"), list(enumerate(["zHD", "zHEL", "MU", "MUERR"], 1)))
def test_a_missing_value(command, table, column, name, value):
    row = SURVEY.rows()[6]
    damaged = [*row[:column], value, *row[column + 1 :]]
    table.write_text(SURVEY.text().replace(",".join(row), ",".join(damaged)))
    command.refuses("hd.csv", "hd.csv: row 7 (line 8)", name)


@pytest.mark.parametrize("z", ["0", "-0.001"])
def test_a_redshift_that_is_not_positive_unless_it_is_cut(command, table, z):
    table.write_text(SURVEY.text().replace("SN0,0.020000", f"SN0,{z}"))
    command.refuses("hd.csv", "hd.csv: row 1", "not above 0")
    assert "59 used, 1 cut" in command("hd.csv --z-min 0.01")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SURVEY.text()[:-12], "row 60 (line 61)"),
        (SURVEY.text()[:-3], "truncated"),
        (gzip.compress(SURVEY.text().encode())[:-40], "truncated"),
        (Survey.simulate(3).text(), "too few supernovae"),
        ("CID,zHD,MU,MUERR\n", "no header followed by rows"),
        ("", "no header"),
        (SURVEY.text().split("\n", 1)[1], "names its columns"),
        (SURVEY.text().replace("zHD", "depth"), "--column z=NAME"),
        (SURVEY.text().replace("zHEL", "zHD"), "two columns"),
        (SURVEY.text().replace("MUERR", "quality"), "no error column"),
        (SURVEY.text(" ").replace("SN5 ", "SN 5 "), "row 6 (line 7)"),
        (SURVEY.text(" ", "#name zcmb x1 mb dmb"), "unstandardised"),
    ],
    ids=range(12),
)
def test_a_bad_table(command, table, content, cause):
    table.write_bytes(content if isinstance(content, bytes) else content.encode())
    command.refuses("hd.csv", "hd.csv", cause)


def changed(row, column, value, mirrored=True):
    matrix = SURVEY.total
    matrix[row, column] = value
    matrix[column, row] = value if mirrored else matrix[column, row]
    return matrix


@pytest.mark.parametrize("suffix", ["npy", "txt"])
@pytest.mark.parametrize(
    ("flag", "matrix", "phrases"),
    [
        ("covariance", SURVEY.total[1:, 1:], ["59 x 59", "60 rows"]),
        ("systematic-shifts", SURVEY.shifts[1:], ["59 x 3", "60 rows"]),
        ("covariance", changed(3, 8, 0.1), ["not positive definite", "row 9"]),
        ("covariance", changed(3, 3, -0.01), ["not positive definite", "row 4"]),
        ("covariance", changed(3, 8, 0.002, mirrored=False), ["row 4, column 9", "asymmetric"]),
        ("covariance", np.triu(SURVEY.total), ["asymmetric"]),
        ("covariance", changed(3, 8, np.nan), [" 4", "finite"]),
        ("covariance", SURVEY.systematic, ["use --systematic-covariance"]),
        ("systematic-covariance", SURVEY.total, ["twice", "use --covariance"]),
        ("covariance", SURVEY.inverse, ["use --inverse-covariance"]),
        ("systematic-covariance", SURVEY.inverse, ["use --inverse-covariance"]),
        ("inverse-covariance", SURVEY.total, ["use --covariance"]),
        ("systematic-shifts", SURVEY.systematic, ["use --systematic-covariance"]),
        ("systematic-shifts", SURVEY.shifts + SURVEY.mu[:, None], ["differences"]),
    ],
)
def test_a_bad_matrix(command, suffix, flag, matrix, phrases):
    (np.save if suffix == "npy" else np.savetxt)(f"c.{suffix}", matrix)
    command.refuses(f"hd.csv --{flag} c.{suffix}", f"c.{suffix}: ", *phrases)


@pytest.mark.parametrize("variant", ["paper", "flux_averaged", "flux_newton"])
def test_no_variant_takes_an_indefinite_matrix(command, table, variant):
    survey = Survey.simulate(300)
    matrix = survey.total
    matrix[3, 8] = matrix[8, 3] = 0.05
    table.write_text(survey.text())
    np.save("c.npy", matrix)
    command.refuses(f"hd.csv --covariance c.npy --variant {variant}", "not positive definite")


@pytest.mark.parametrize(("cell", "cause"), [("", "empty cell"), ("n/a", "not a finite number")])
@pytest.mark.parametrize("line", [1, 5])
def test_a_bad_cell_in_a_text_matrix(command, cell, cause, line):
    cells = SURVEY.total.astype(str)
    cells[line - 1, 0] = cell
    np.savetxt("c.csv", cells, "%s", ",")
    command.refuses("hd.csv --covariance c.csv", f"c.csv: line {line}", cause)


@pytest.mark.parametrize("name", ["c.npy", "c.npz", "c.txt", "c.txt.gz"])
def test_a_truncated_matrix(command, name):
    {".npy": np.save, ".npz": np.savez}.get(Path(name).suffix, np.savetxt)(name, SURVEY.total)
    Path(name).write_bytes(Path(name).read_bytes()[:-300])
    command.refuses(f"hd.csv --covariance {name}", name, "truncated")


def test_the_error_column_check_can_be_waived(command):
    np.save("c.npy", SURVEY.total / 10)
    command.refuses("hd.csv --covariance c.npy", "--trust-matrix")
    assert "far from its degrees" in command("hd.csv --covariance c.npy --trust-matrix")


@pytest.mark.parametrize(
    ("source", "right"),
    [
        ("pantheon", "systematic_covariance"),
        ("pantheonplus", "covariance"),
        ("desdovekie", "inverse_covariance"),
    ],
)
def test_real_matrices_under_the_wrong_flag(catalogue, source, right):
    real = catalogue(source)
    for wrong in {"covariance", "inverse_covariance", "systematic_covariance"} - {right}:
        with pytest.raises(InputError, match="It looks like"):
            compress(real.z, real.magnitude, error=real.error, **{wrong: real.covariance.matrix})


class LeavesAFile:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize("name", ["c.npy", "c.npz", "c.pkl"])
def test_pickles_are_never_loaded(command, name):
    objects = np.array([LeavesAFile()])
    np.save("c.npy", objects)
    np.savez("c.npz", cov=objects)
    Path("c.pkl").write_bytes(pickle.dumps(objects))
    command.refuses(f"hd.csv --covariance {name}", name, "never loaded")


def test_a_matrix_too_large_for_memory_is_not_read(command, monkeypatch):
    Path("c.txt").write_text("60\nthe rest is never reached\n")
    monkeypatch.setattr(matrix_reader, "usable_memory", lambda: 50_000)
    command.refuses("hd.csv --covariance c.txt", "c.txt", "memory", "--systematic-shifts")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o nowhere/p.json", "nowhere is not a folder"),
        ("-o hd.csv/p.json", "hd.csv is not a folder"),
        ("-o hd.csv", "--force"),
        ("-o hd.csv --force", "one of the inputs"),
        ("--plot p.gif", ".png, .pdf or .svg"),
        ("--plot nowhere/p.png", "nowhere is not a folder"),
        ("--export-dataset out --variant paper", "--variant precise"),
        ("--export-dataset out --knots 0,0.5,1.2", "z = 0"),
        ("--covariance missing.npy", "missing.npy: cannot read"),
        ("--column colour=c", "Valid roles"),
        ("--column mu=MUX", "no column 'MUX' among CID"),
        ("--z-max 0.05", "too few supernovae"),
        ("--knots 100", "too few supernovae between"),
    ],
)
def test_a_bad_flag(command, flags, cause):
    command.refuses(f"hd.csv {flags}", cause)


@pytest.mark.parametrize(
    ("setting", "cause"), [("twoscriptmfit = T", "JLA"), ("intrinsicdisp = 0.1", "scatter")]
)
def test_a_dataset_that_asks_for_more_than_its_files_hold(command, setting, cause):
    Path("my.dataset").write_text(f"data_file = hd.csv\n{setting}\n")
    command.refuses("my.dataset", "my.dataset", cause)


@pytest.mark.parametrize("source", ["pantheon", "all"])
def test_missing_data_prints_the_install_command(command, folder, source):
    path = shlex.quote(str(folder))
    command.refuses(f"{source} -p {path}", f"cobaya-install sn.pantheon -p {path}")


def test_the_installed_command_shows_no_traceback():
    (line,) = shell("logrp-compress pantheonn", status=1).splitlines()
    assert "no such file" in line
    assert "pantheonplus" in line
