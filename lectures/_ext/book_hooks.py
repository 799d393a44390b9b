"""Sphinx hooks that make the build a regression test, and the pages complete in themselves."""

import os
import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from docutils.nodes import document
from jupyter_client.manager import AsyncKernelManager
from myst_nb.core.execute.base import ExecutionError
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import growthrisk


def prepare(app: Sphinx) -> None:
    # These take no part in reading a page, but omit to say that they are safe.
    for name in ("sphinx_multitoc_numbering", "sphinx-mathjax-offline", "sphinx_jupyterbook_latex"):
        app.extensions[name].parallel_read_safe = True
    # A parallel build passes on an error's message alone, so that must show the cell that failed.
    ExecutionError.__str__ = lambda self: f"{self.args[0]}\n{self.__cause__}"
    # Without this, each kernel prints a warning that its local sockets are not encrypted.
    AsyncKernelManager.transport_encryption = "auto"  # type: ignore[assignment]
    # On a new machine, matplotlib says on stderr that it is listing fonts. No cell should.
    import_module("matplotlib.font_manager")
    # Lectures run side by side, so the threads of each would only get in the others' way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def depend_on_package(app: Sphinx, docname: str, source: list[str]) -> None:
    """Make a change to the package, or to what it runs on, execute every page again."""
    package = Path(growthrisk.__file__).parent
    for path in [*package.rglob("*.py"), Path(app.srcdir) / "uv.lock"]:
        app.env.note_dependency(str(path))


def write_every_page(app: Sphinx, env: BuildEnvironment) -> set[str]:
    """Resolve all references afresh, or a warm build would miss one broken from another page."""
    return env.found_docs


def finish_page(
    app: Sphinx, pagename: str, template: str, context: dict[str, Any], doctree: document | None
) -> None:
    """Offer the executed notebook, and drop thebe, an unused script that names an outside host."""
    notebook = Path(app.outdir).parent / "jupyter_execute" / f"{pagename}.ipynb"
    if "kernelspec" in app.env.metadata.get(pagename, {}):
        context["ipynb_source"] = f"{pagename}.ipynb"
        target = Path(app.outdir) / "_sources" / context["ipynb_source"]
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(notebook, target)
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset for asset in context[kind]
            if "thebe" not in f"{asset.filename} {asset.attributes}".lower()
        ]  # fmt: skip


def setup(app: Sphinx) -> dict[str, bool]:
    # jupyter-book has no option for Sphinx's parallel reading, which executes the lectures.
    app.parallel = min(os.cpu_count() or 1, 4)
    app.connect("builder-inited", prepare)
    app.connect("source-read", depend_on_package)
    app.connect("env-updated", write_every_page)
    app.connect("html-page-context", finish_page, priority=400)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
