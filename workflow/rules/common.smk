# Make `subtyper` the package that came with this workflow, whether or not one is installed.
import io
import os
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path


def checkout_of(folder):
    """The repository around workflow/rules, as files.

    Of a module on GitHub or GitLab, as snakedeploy declares it, Snakemake keeps a bare clone.
    """
    if isinstance(folder, os.PathLike):
        return Path(folder).parents[1]
    if not hasattr(folder, "hosted_repo"):
        return None
    commit = folder.hosted_repo.repo.commit(folder.ref)
    unpacked = Path(".snakemake", "subtyper", commit.hexsha).absolute()
    if not unpacked.exists():
        unpacked.parent.mkdir(parents=True, exist_ok=True)
        commit.repo.archive(archive := io.BytesIO(), commit.hexsha)
        archive.seek(0)
        with tempfile.TemporaryDirectory(dir=unpacked.parent) as partial:
            with tarfile.open(fileobj=archive) as files:
                files.extraction_filter = getattr(tarfile, "data_filter", None)
                files.extractall(Path(partial, "checkout"))
            with suppress(OSError):  # another process was first
                Path(partial, "checkout").rename(unpacked)
    return unpacked


subtyper_checkout = checkout_of(workflow.current_basedir)
# In a wheel, the workflow lies inside the installed package.
if subtyper_checkout and Path(subtyper_checkout, "src", "subtyper").is_dir():
    sys.path.insert(0, str(Path(subtyper_checkout, "src")))
