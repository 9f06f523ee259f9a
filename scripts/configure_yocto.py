"""Prints what the layer makes of a local.conf, with BitBake's parser alone. For scripts/check-recipes.

configure_yocto.py LAYER LOCAL_CONF
"""

# ruff: noqa: E402
# mypy: disable-error-code="import-untyped"

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import Mock

# The parser imports the client of the hash server, which this package of BitBake lacks.
sys.modules["hashserv"] = sys.modules["hashserv.client"] = Mock()

import bb.data
import bb.parse
import bb.parse.ast
import bb.siggen
import bb.utils

# OpenEmbedded's classes are empty here.
CLASSES = ["cargo", "cargo-update-recipe-crates", "pkgconfig", "systemd", "update-rc.d"]


class OpenEmbedded:
    """The one function of its library that the recipe calls."""

    class utils:
        @staticmethod
        def conditional(name: str, value: str, yes: str, no: str, d: Any) -> str:
            return yes if d.getVar(name) == value else no


def configuration(layer: Path, local: Path, scratch: Path) -> Any:
    (scratch / "classes").mkdir()
    for name in CLASSES:
        (scratch / "classes" / f"{name}.bbclass").touch()
    bb.utils.get_context()["oe"] = OpenEmbedded
    d = bb.data.init()
    d.setVar("BBPATH", str(scratch))
    d.setVar("LAYERDIR", str(layer))
    d.setVar("OVERRIDES", "class-target:pn-${PN}")
    d.setVar("__bbclasstype", "recipe")
    bb.parse.siggen = bb.siggen.init(d)
    for file in (layer / "conf/layer.conf", local):
        bb.parse.handle(str(file), d, True)
    return d


def parse(file: Path, base: Any) -> Any:
    d = base.createCopy()
    d.setVar("PN", file.name.split("_")[0])
    bb.parse.BBHandler.handle(str(file), d, True)
    return d


def report(layer: Path, base: Any, scratch: Path) -> None:
    plugins = parse(next(layer.glob("*/*/*.bbappend")), base)
    for option in plugins.getVar("PACKAGECONFIG").split():
        print("builds", option)

    recipe = parse(next(layer.glob("*/*/*.bb")), base)
    bb.parse.ast.runAnonFuncs(recipe)
    for option in recipe.getVar("PACKAGECONFIG").split():
        fields = recipe.getVarFlag("PACKAGECONFIG", option).split(",")
        for package in "".join(fields[3:4]).split():
            print("needs", package)

    # The task runs for the sake of its warnings, and installs nothing.
    for name in ("S", "D", "base_bindir", "sysconfdir", "systemd_system_unitdir"):
        recipe.setVar(name, str(scratch))
    (scratch / "packaging").mkdir()
    for name in ("install", "install-plymouth"):
        (scratch / "packaging" / name).symlink_to("/bin/true")
    functions = 'install() { :; }; bbwarn() { echo "warning: $*"; }\n'
    subprocess.run(["sh", "-ec", functions + recipe.getVar("do_install")], check=True)


def main(layer: Path, local: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            report(layer, configuration(layer, local, Path(scratch)), Path(scratch))
        except bb.parse.SkipRecipe as reason:
            print("skipped:", reason)
    print("success")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
