import pytest

from asse_cli.grid.read import read_case


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read a case from the text or the bytes of its file."""
    folder = tmp_path_factory.mktemp("cases")

    def read_content(content, suffix=".m"):
        path = folder / f"small{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_case(path)

    return read_content
