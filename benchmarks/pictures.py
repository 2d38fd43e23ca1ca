"""Run the README's example, the tutorial and the gallery, and keep what they print and draw.

A picture or a `text` block shows what the Python block above it gave. It needs the `test` extra.
"""

import io
import os
import re
import runpy
import shutil
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

from .pages import DOCS

_PARTS = re.compile(r"```(python|text)\n(.*?)```|!\[[^]]*\]\((\S+\.png)\)", re.DOTALL)


def refresh(page):
    names, printed = {}, io.StringIO()

    def part(found):
        kind, body, picture = found.groups()
        if kind == "python":
            printed.truncate(printed.seek(0))
            with redirect_stdout(printed):
                exec(body, names)
        elif picture and plt.get_fignums():
            plt.savefig(page.parent / picture, dpi=100)
            plt.close("all")
        return f"```text\n{printed.getvalue()}```" if kind == "text" else found[0]

    page.write_text(_PARTS.sub(part, page.read_text("utf-8")), "utf-8")


def main():
    os.environ["COLUMNS"] = "88"
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.chdir(folder)
        for page in (DOCS.parent / "README.md", DOCS / "tutorial.md"):
            refresh(page)
        for name in re.findall(
            r"images/gallery-(\w+)\.png", (DOCS / "gallery.md").read_text("utf-8")
        ):
            runpy.run_path(str(DOCS.parent / "examples" / f"{name}.py"))
            plt.savefig(DOCS / "images" / f"gallery-{name}.png", dpi=80)
            plt.close("all")
        found = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=found)
        page = browser.new_page(viewport={"width": 900, "height": 900})
        page.goto(Path("reactor.html").resolve().as_uri())
        page.screenshot(path=DOCS / "images" / "report.png")
        browser.close()
        os.chdir(DOCS)


if __name__ == "__main__":
    main()
