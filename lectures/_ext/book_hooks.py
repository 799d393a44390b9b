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


def targets(app: Sphinx) -> str:
    """List all that one page can refer to in another."""
    data = app.env.domaindata
    titles = {name: title.astext() for name, title in app.env.titles.items()}
    kinds = [data["std"]["anonlabels"], data["math"]["objects"], data["py"]["objects"], titles]
    works = [Path(app.srcdir, name).read_text("utf-8") for name in app.config.bibtex_bibfiles]
    return ascii([sorted(kind.items()) for kind in kinds] + [works])


def pages_to_rewrite(app: Sphinx, env: BuildEnvironment) -> set[str]:
    """Rewrite all pages if a target has changed, or a warm build would miss a broken reference."""
    record = Path(app.doctreedir, "targets")
    unchanged = record.exists() and record.read_text() == targets(app)
    return {"lectures/bibliography"} if unchanged else env.found_docs


def record_targets(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        Path(app.doctreedir, "targets").write_text(targets(app))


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
    app.connect("env-updated", pages_to_rewrite)
    app.connect("build-finished", record_targets)
    app.connect("html-page-context", finish_page, priority=400)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
