"""The page's scripts and styles as one text each.

Scripts are modules, so that a linter checks their imports. A page that is opened from a file cannot import, so they
are joined here, and their top-level names must all differ.
"""

import re
from graphlib import TopologicalSorter
from pathlib import Path

_FOLDER = Path(__file__).parent
_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)


def script(entry: str) -> str:
    texts, needs, pending = dict[Path, str](), dict[Path, list[Path]](), [(_FOLDER / "scripts" / entry).resolve()]
    for path in pending:
        if path not in texts:
            texts[path] = path.read_text(encoding="utf-8")
            needs[path] = [(path.parent / name).resolve() for name in _IMPORT.findall(texts[path])]
            pending += needs[path]
    joined = "\n".join(texts[path] for path in TopologicalSorter(needs).static_order())
    return re.sub("^export ", "", _IMPORT.sub("", joined), flags=re.MULTILINE)


def styles() -> str:
    return "\n".join(
        (_FOLDER / "styles" / f"{name}.css").read_text(encoding="utf-8") for name in ("theme", "page", "figures")
    )
