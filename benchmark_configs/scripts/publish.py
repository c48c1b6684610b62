"""Makes the manual's tables and figures from the stored results. See docs/benchmarks.md."""

import argparse
from pathlib import Path

from suite import pages
from suite.cases import ROOT, Store
from suite.exhibits import EXHIBITS
from suite.revisions import described

from sinterkit.files.output import write_whole

_OUTDATED = "outdated"  # the place of a sentence that names the revisions which are not today's


def wanted_files(root: Path, *, pictures: bool) -> dict[Path, bytes]:
    store = Store()
    texts = {
        path: path.read_text(encoding="utf-8")
        for path in [root / "README.md", *sorted(root.glob("docs/*.md"))]
    }
    placed = {name for text in texts.values() for name in pages.names_in(text)}
    drawn = {name for name in EXHIBITS if name.endswith(".png")}
    if unknown := placed - set(EXHIBITS) - {_OUTDATED}:
        raise SystemExit(f"The manual has a place for {min(unknown)!r}, which is no exhibit.")
    if unplaced := set(EXHIBITS) - placed - drawn:
        raise SystemExit(f"The manual has no place for {min(unplaced)!r}. Mark one.")
    shown = {name: EXHIBITS[name].shown(store) for name in placed - {_OUTDATED}}
    old = {each for exhibit in EXHIBITS.values() for each in exhibit.outdated(store)}
    shown[_OUTDATED] = f"Some figures are of earlier answers: {described(old)}." if old else ""
    files = {path: pages.filled(text, shown).encode() for path, text in texts.items()}
    if pictures:
        files |= {root / "docs" / "figures" / name: EXHIBITS[name].shown(store) for name in drawn}
    return files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only say whether the text is current")
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder of README.md and docs")
    options = parser.parse_args()
    # Pictures differ with the version of Matplotlib, so they cannot be checked.
    files = wanted_files(options.root, pictures=not options.check)
    stale = [
        path for path, content in files.items() if not path.exists() or path.read_bytes() != content
    ]
    if options.check and stale:
        names = ", ".join(path.name for path in stale)
        raise SystemExit(f"The stored results disagree with {names}. Run publish.py.")
    for path in stale:
        write_whole(path, files[path])
        print(f"Wrote {path}")


if __name__ == "__main__":
    main()
