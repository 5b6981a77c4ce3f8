"""What tables and reports call the user's files of gene sets and signatures."""

from pathlib import Path


def named_files(paths: list[Path], stems: bool = False) -> list[tuple[str, Path]]:
    """Each file by its name, or by its path where two have one name."""
    names = {
        path: Path(path.name.removesuffix(".gz")).stem if stems else path.name for path in paths
    }
    taken = list(names.values())
    return [(name if taken.count(name) == 1 else str(path), path) for path, name in names.items()]
