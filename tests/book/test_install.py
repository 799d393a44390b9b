"""The package as a user installs it, away from the checkout and without the book's tools."""

import re
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pytest

from .shown import EXECUTED, HTML, ROOT, in_prose, moved

UV = shutil.which("uv") or ROOT / ".tools" / "bin" / "uv"
EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
SHARED = ["README.md", "pyproject.toml", "code"]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(folder, *requirements):
    """Return the Python of a new environment, with dependencies at their locked versions."""
    pins = folder / "pins.txt"
    pins.write_text(
        run(UV, "export", "--frozen", "--all-extras", "--no-hashes", "--no-emit-project", cwd=ROOT)
    )
    run(UV, "venv", "--python", sys.executable, "env", cwd=folder)
    run(UV, "pip", "install", "--python", "env", "--constraint", pins, *requirements, cwd=folder)
    return shutil.which(
        "python", path=folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    )


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(UV, "build", "--wheel", "--python", sys.executable, "--out-dir", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def python(wheel):
    return install(wheel.parent, wheel)


def test_the_wheel_holds_the_typed_package_alone(wheel, python):
    names = zipfile.ZipFile(wheel).namelist()
    assert "growthrisk/py.typed" in names
    assert all(name.startswith("growthrisk") for name in names)
    installed = run(UV, "pip", "freeze", "--python", python, cwd=wheel.parent).lower()
    assert "numpy" in installed
    assert re.findall("(?m)^(?:jupyter|sphinx|myst|ipykernel|pytest)", installed) == []


def prints_what_its_comments_say(python, folder):
    return run(python, "-c", EXAMPLE, cwd=folder).splitlines() == re.findall(
        r"print\(.*  # (.*)", EXAMPLE
    )


def test_the_readme_example_runs_from_the_wheel(python, tmp_path):
    assert prints_what_its_comments_say(python, tmp_path)


def test_the_readme_example_runs_from_a_git_url(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(
        ROOT,
        repository,
        ignore=lambda folder, names: (
            set(names) - set(SHARED) if folder == str(ROOT) else {"__pycache__"}
        ),
    )
    for arguments in [
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.invalid commit --no-gpg-sign -m test",
    ]:
        run("git", *arguments.split(), cwd=repository)
    assert prints_what_its_comments_say(install(tmp_path, f"git+{repository.as_uri()}"), tmp_path)


def test_each_notebook_runs_alone_in_an_empty_folder(wheel, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    python = install(tmp_path, wheel, "ipykernel", "nbclient")

    def execute(name):
        """Run a notebook, then its {eval} values: Run All in JupyterLab leaves them until last."""
        notebook = nbformat.read(HTML / "_sources" / "lectures" / f"{name}.ipynb", 4)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        prints = [f"print({code})" for code in re.findall(r"\{eval\}`([^`]+)`", prose)]
        notebook.cells.append(nbformat.v4.new_code_cell("\n".join(prints)))
        path = tmp_path / name / f"{name}.ipynb"
        path.parent.mkdir()
        nbformat.write(notebook, path)
        run(Path(python).with_name("jupyter-execute"), "--inplace", path, cwd=path.parent)
        late = "".join(output.text for output in nbformat.read(path, 4).cells[-1].outputs)
        return moved(name, in_prose(name), late.splitlines())

    with ThreadPoolExecutor(2) as pool:
        changes = [line for lines in pool.map(execute, EXECUTED) for line in lines]
    assert not changes, "\n".join(["A later cell reuses a name that the prose needs.", *changes])
