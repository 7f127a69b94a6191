"""The command `logrp-compress`: plan the outputs, do all the work, then write them together."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from ..adapters.dataset import EXPORTED_FILES, dataset_files
from ..compress.catalogue import Catalogue, Cuts
from ..compress.check.comparison import check_product
from ..compress.pipeline import compress_catalogue
from ..compress.readers import read_catalogue, read_source
from ..compress.readers.assemble import catalogue_name
from ..errors import InputError
from ..output import check_writable, plot_format, render_figure, write_atomically
from ..product.bundled import BUNDLED_VARIANTS, check_variant
from ..product.file import product_bytes
from . import compress_report as report
from .compress_arguments import parse_arguments
from .console import run_command

_ONE_SOURCE_OPTIONS = ("matrix", "knots", "z_min", "z_max", "max_error", "plot", "export_dataset")

Plan = dict[str, dict[str, Path]]
"""For each source, the output path of each variant."""


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(argv)
    return run_command("logrp-compress", lambda: _run(arguments))


def _run(arguments: Namespace) -> None:
    plan = _plan(arguments)
    try:
        files: dict[Path, bytes] = {}
        for source, outputs in plan.items():
            files |= _compress_source(source, outputs, arguments)
    except MemoryError:
        raise InputError(
            f"{arguments.matrix or arguments.source}: out of memory. For a large catalogue, give "
            "a .npy file of shifts with --systematic-shifts rather than a dense matrix."
        ) from None
    write_atomically(files)
    for path in files:
        print(f"Wrote {path}")
    if arguments.source != "all":
        print(report.yaml_lines(next(iter(files))))


def _variants(arguments: Namespace) -> dict[str, Sequence[str]]:
    source, variant = arguments.source, arguments.variant
    if source == "all":
        if arguments.column or any(getattr(arguments, o) is not None for o in _ONE_SOURCE_OPTIONS):
            raise InputError(
                "'all' writes the bundled products, and takes only -o, -p, --variant, --check "
                "and --force. Name one source to use the other flags."
            )
        chosen = {
            name: [v for v in variants if variant in (None, v)]
            for name, variants in BUNDLED_VARIANTS.items()
        }
        return {name: variants for name, variants in chosen.items() if variants}
    if source in BUNDLED_VARIANTS:
        variant = variant or BUNDLED_VARIANTS[source][0]
        check_variant(source, variant)
    elif not os.path.exists(source):
        raise InputError(
            f"{source}: no such file. Give a file, or one of {', '.join(BUNDLED_VARIANTS)}, all."
        )
    return {source: [variant or "precise"]}


def _plan(arguments: Namespace) -> Plan:
    """Every output path, checked before any work is done."""
    text = arguments.output or "."
    output = Path(text)
    is_folder = (
        arguments.source == "all"
        or text.endswith(("/", os.sep))
        or os.path.isdir(output)
        or not (output.suffix or os.path.exists(output))
    )
    plan = {
        source: {
            variant: output / f"{catalogue_name(source)}_{variant}.json" if is_folder else output
            for variant in variants
        }
        for source, variants in _variants(arguments).items()
    }
    paths = [path for outputs in plan.values() for path in outputs.values()]
    new_folders = [output] if is_folder else []
    if arguments.plot:
        plot_format(arguments.plot)
        paths.append(arguments.plot)
    if arguments.export_dataset:
        if "precise" not in plan[arguments.source]:
            raise InputError("--export-dataset needs a precise product. Add --variant precise.")
        new_folders.append(arguments.export_dataset)
        paths += [arguments.export_dataset / name for name in EXPORTED_FILES]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError(f"{output}: two outputs have this name. Give each its own.")
    for path in paths:
        check_writable(path, arguments.force, new_folders)
    return plan


def _read(source: str, arguments: Namespace) -> Catalogue:
    options = {
        "matrix": arguments.matrix,
        "kind": arguments.kind,
        "columns": dict(arguments.column),
        "trust_matrix": arguments.trust_matrix,
    }
    if source in BUNDLED_VARIANTS:
        return read_source(source, arguments.packages_path, **options)
    return read_catalogue(source, **options)


def _compress_source(
    source: str, outputs: dict[str, Path], arguments: Namespace
) -> dict[Path, bytes]:
    catalogue = _read(source, arguments)
    cuts = Cuts(arguments.z_min, arguments.z_max, arguments.max_error)
    files = {}
    for variant, path in outputs.items():
        compression = compress_catalogue(catalogue, variant, arguments.knots, cuts)
        product, used = compression.product, compression.catalogue
        files[path] = product_bytes(product)
        if arguments.export_dataset:
            files |= dataset_files(product, arguments.export_dataset)
        print(report.summary(compression), flush=True)
        if arguments.check:
            for comparison in check_product(product, used):
                print(report.comparison_report(comparison))
        if arguments.plot:
            from ..compress.plot import plot_product

            files[arguments.plot] = render_figure(plot_product(product, used), arguments.plot)
    inputs = {os.path.realpath(p) for p in (source, catalogue.label, catalogue.covariance.label)}
    for path in files:
        if os.path.realpath(path) in inputs:
            raise InputError(f"{path}: this is one of the inputs. Choose another output name.")
    return files
