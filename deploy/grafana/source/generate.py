#!/usr/bin/env python3
"""Writes ../dashboards/*.json from the modules beside this file and the thresholds in the alert rules."""

import argparse
import json
import sys
from pathlib import Path

sys.dont_write_bytecode = True

import cadence
import network
import validator

DASHBOARDS = {
    "validator": validator.DASHBOARD,
    "network-schedule": network.DASHBOARD,
    "epoch-cadence": cadence.DASHBOARD,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).resolve().parents[1] / "dashboards", metavar="DIR")
    folder = parser.parse_args().out
    for name, dashboard in DASHBOARDS.items():
        (folder / f"{name}.json").write_text(json.dumps(dashboard, indent=2, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main()
