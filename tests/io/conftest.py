import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file. In text, ` | ` stands for a tab."""

    def write(content, name="table.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = content.replace(" | ", "\t").encode()
        path.write_bytes(content)
        return path

    return write
