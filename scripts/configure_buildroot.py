"""Prints the configuration that some settings lead to, without Buildroot. For scripts/check-recipes.

configure_buildroot.py CONFIG_IN SCRATCH_FILE [NAME[=VALUE]]...
"""

import re
import sys
from pathlib import Path

import kconfiglib  # type: ignore[import-untyped]


def main(ours: Path, scratch: Path, settings: list[str]) -> None:
    text = ours.read_text()
    # Buildroot's own symbols are plain switches here.
    foreign = sorted(set(re.findall(r"\bBR2_(?!PACKAGE_BOOTPLAY)\w+", text)))
    switches = "".join(f'config {name}\n\tbool "{name}"\n' for name in foreign)
    scratch.write_text(switches + text)
    kconfig = kconfiglib.Kconfig(str(scratch))

    for setting in settings:
        name, _, value = setting.partition("=")
        if f"BR2_{name}" in kconfig.syms:
            kconfig.syms[f"BR2_{name}"].set_value(value or "y")
        else:
            print(f"BR2_{name}={value or 'y'}")
    for symbol in kconfig.unique_defined_syms:
        if symbol.str_value not in ("", "n"):
            print(f"{symbol.name}={symbol.str_value}")

    defined = {symbol.name for symbol in kconfig.unique_defined_syms}
    makefile = ours.with_name("bootplay.mk").read_text()
    undefined = set(re.findall(r"\bBR2_PACKAGE_BOOTPLAY\w*", text + makefile)) - defined
    if kconfig.warnings or undefined:
        sys.exit(f"{ours}: {kconfig.warnings or undefined}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
