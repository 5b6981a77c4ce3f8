# Make `subtyper` the package that came with this workflow, whether or not one is installed.
import io
import os
import sys
import tarfile
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path


def checkout_of(folder):
    """The repository around workflow/rules, as files. A module from git has to be unpacked."""
    if isinstance(folder, os.PathLike):
        return Path(folder).parents[1]
    if hasattr(folder, "hosted_repo"):  # github() or gitlab()
        repository = folder.hosted_repo.repo
    elif hasattr(folder, "repo_path"):  # gitfile()
        import git

        repository = git.Repo(folder.repo_path)
    else:
        return None
    commit = repository.commit(folder.ref).hexsha
    unpacked = Path(".snakemake", "subtyper", commit).absolute()
    if not unpacked.exists():
        unpacked.parent.mkdir(parents=True, exist_ok=True)
        repository.archive(archive := io.BytesIO(), commit)
        archive.seek(0)
        with tempfile.TemporaryDirectory(dir=unpacked.parent) as partial:
            with tarfile.open(fileobj=archive) as files:
                files.extraction_filter = getattr(tarfile, "data_filter", None)
                files.extractall(Path(partial, "checkout"))
            with suppress(OSError):  # another process was first
                Path(partial, "checkout").rename(unpacked)
    return Path(unpacked, folder.path).parents[1]


subtyper_checkout = checkout_of(workflow.current_basedir)
# In a wheel, the workflow lies inside the installed package.
if subtyper_checkout and Path(subtyper_checkout, "src", "subtyper").is_dir():
    sys.path.insert(0, str(Path(subtyper_checkout, "src")))
if not find_spec("subtyper"):
    sys.exit(
        "Error: This workflow needs the Python package `subtyper`. Install it beside Snakemake, "
        "with `pip install .` in its repository, or load the module with github() or gitfile()."
    )
# Snakemake 9.27 fails on a rule with a script that it reads through gitfile().
subtyper_rules = "rules"
if hasattr(workflow.current_basedir, "repo_path"):
    subtyper_rules = subtyper_checkout / "workflow" / "rules"
