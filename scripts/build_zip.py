"""Build the installable plugin: python -m maglens.scripts.build_zip [folder]"""

from __future__ import annotations

import configparser
import runpy
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_FILES = ("metadata.txt", "__init__.py", "plugin.py", "manual.py", "LICENSE", "README.md")
_FOLDERS = ("algorithms", "core", "gui", "icons")
_SUFFIXES = (".py", ".svg", ".model3", ".shc")


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = [ROOT / name for name in _FILES]
    for name in _FOLDERS:
        files += sorted(file for file in (ROOT / name).rglob("*") if file.suffix in _SUFFIXES)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"maglens-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, Path("maglens") / file.relative_to(ROOT))
        # By its path, as this script also runs where the checkout cannot be imported.
        manual = runpy.run_path(str(ROOT / "manual.py"))
        for name, content in manual["files"]().items():
            archive.writestr(f"maglens/{manual['FOLDER']}/{name}", content)
    return path


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist"))
