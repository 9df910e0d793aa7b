"""`make lint` for the pages' scripts: Deno's linter, and TypeScript's check of plain JavaScript.

A page is served with its scripts joined into one, so that is what is checked.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import deno

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = [ROOT / "src/gavel/console/templates", ROOT / "src/gavel/analysis/report/templates"]
PAGES = ("console.html", "confirm.html", "editor.html", "report.html")
CONFIG = {
    "compilerOptions": {"checkJs": True, "strict": False, "lib": ["dom", "es2023"]},
    "lint": {
        "rules": {"include": ["no-throw-literal"], "exclude": ["no-window", "no-window-prefix"]}
    },
}

_LINT = re.compile(r"^\S+: line (?P<line>\d+), col \d+ - (?P<text>.*)$", re.MULTILINE)
_TYPES = re.compile(r"^(?P<text>TS\d+ .*)\n(?:.*\n)*?\s+at \S+?:(?P<line>\d+):\d+$", re.MULTILINE)


def scripts_of(template: str) -> Iterator[Path]:
    """In their order on the page."""
    path = next(folder / template for folder in FOLDERS if (folder / template).exists())
    if path.suffix == ".js":
        yield path
    for name in re.findall(r'{% (?:extends|include) "(.+?\.(?:html|js))" %}', path.read_text()):
        yield from scripts_of(name)


def findings(scripts: list[Path], folder: Path) -> Iterator[str]:
    lines = [
        (f"{path.relative_to(ROOT)}:{number}", line)
        for path in scripts
        for number, line in enumerate(path.read_text().split("\n"), 1)
    ]
    (folder / "page.js").write_text("\n".join(line for _, line in lines))
    environment = os.environ | {
        "NO_COLOR": "1",
        "DENO_NO_UPDATE_CHECK": "1",
        "DENO_DIR": str(folder),
    }
    for words, pattern in ((["lint", "--compact"], _LINT), (["check"], _TYPES)):
        command = [deno.find_deno_bin(), *words, "page.js"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        found = list(pattern.finditer(done.stderr))
        if done.returncode and not found:
            yield done.stderr
        yield from (f"{lines[int(each['line']) - 1][0]}: {each['text']}" for each in found)


def main() -> int:
    pages = [list(scripts_of(page)) for page in PAGES]
    uses = Counter(str(path.relative_to(ROOT)) for scripts in pages for path in scripts)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deno.json").write_text(json.dumps(CONFIG))
        found = Counter(each for scripts in pages for each in set(findings(scripts, Path(folder))))
    # What several pages share is unused only if none of them uses it.
    problems = [
        finding
        for finding, count in sorted(found.items())
        if "no-unused-vars" not in finding or count == uses[finding.partition(":")[0]]
    ]
    print("\n".join(problems) or f"The scripts of {len(pages)} pages are sound.")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
