"""Splits a release's rustdoc JSON in two: what a crate still defines, and what has moved out of it.

Usage: split_moved_api.py RELEASED CURRENT NEW_HOME KEPT MOVED

cargo-semver-checks does not follow a re-export of another crate, and would report its item as
missing. An item counts as moved only if CURRENT re-exports it from the crate NEW_HOME under its old
name. It is written to MOVED, to be checked against NEW_HOME. Every other item is written to KEPT,
so one that is no longer re-exported is still reported as missing.
"""

import json
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def root_of(crate: Json) -> Json:
    root: Json = crate["index"][str(crate["root"])]
    return root


def root_items(crate: Json) -> list[Json]:
    return [
        crate["index"][str(item)] for item in root_of(crate)["inner"]["module"]["items"]
    ]


def name_of(item: Json) -> str:
    return str(item["inner"]["use"]["name"] if "use" in item["inner"] else item["name"])


def reexported_from(crate: Json, home: str) -> set[str]:
    return {
        name_of(item)
        for item in root_items(crate)
        if item["visibility"] == "public"
        and item["inner"].get("use", {}).get("source") == f"{home}::{name_of(item)}"
    }


def remove_from_root(crate: Json, names: set[str]) -> None:
    for item in root_items(crate):
        if name_of(item) in names:
            root_of(crate)["inner"]["module"]["items"].remove(item["id"])
            # Macros are found in the index, and not through the root.
            if "macro" in item["inner"]:
                del crate["index"][str(item["id"])]


def main(
    released: str, current: str, new_home: str, kept_file: str, moved_file: str
) -> None:
    moved_names = reexported_from(json.loads(Path(current).read_text()), new_home)
    text = Path(released).read_text()

    kept = json.loads(text)
    remove_from_root(kept, moved_names)
    Path(kept_file).write_text(json.dumps(kept))

    moved = json.loads(text.replace(root_of(kept)["name"], new_home))
    remove_from_root(moved, {name_of(item) for item in root_items(moved)} - moved_names)
    Path(moved_file).write_text(json.dumps(moved))


if __name__ == "__main__":
    main(*sys.argv[1:])
