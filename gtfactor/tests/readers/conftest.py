import pytest

from gtfactor import read_panel


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Save text or bytes as panel.csv, and read it."""
    path = tmp_path_factory.mktemp("readers") / "panel.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_panel(path, **options)

    return read
