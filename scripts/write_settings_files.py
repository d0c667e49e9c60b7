"""Rewrite the files that repeat the settings: the schema, the default config and their reference page."""

import json
from pathlib import Path

from duorec.settings import schema

_CONFIG_HEAD = """\
# A key without a value takes its default. README.md in this folder explains each.
# Override them here, in a file of your own with --configfile, or with --config KEY=VALUE.
"""
_PAGE_HEAD = """\
# Settings

**The workflow needs the `duorec` package, installed where Snakemake runs**: `pip install .` in a clone, or
`pip install git+URL` with the address of this repository.

The workflow takes these from `config/config.yaml`, `--configfile FILE` or `--config KEY=VALUE`. `duorec correct`
takes them as options, with hyphens: `--species-map FILE`. A list is written with commas: `exports=newick,homology`.
Relative paths start from the working folder, which is the one given to `--directory` if that is used.

| Key | Default | Meaning |
|---|---|---|
"""


def contents() -> dict[str, str]:
    rules = schema()["properties"]
    rows = []
    for key, rule in rules.items():
        choices = rule.get("enum") or rule.get("items", {}).get("enum")
        listed = f" ({', '.join(f'`{choice}`' for choice in choices)})" if choices else ""
        default = json.dumps(rule["default"]).strip('"') if rule.get("default") not in (None, []) else ""
        rows.append(f"| `{key}` | {default and f'`{default}`'} | {rule['description']}{listed} |\n")
    return {
        "workflow/schemas/config.schema.json": json.dumps(schema(), indent=2) + "\n",
        "config/config.yaml": _CONFIG_HEAD + "".join(f"{key}:\n" for key in rules),
        "config/README.md": _PAGE_HEAD + "".join(rows),
    }


if __name__ == "__main__":
    for name, text in contents().items():
        (Path(__file__).resolve().parent.parent / name).write_text(text)
