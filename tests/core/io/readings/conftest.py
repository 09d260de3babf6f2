import pytest

from maglens.core.io.readings import read_readings
from maglens.tests.truth.messages import heard


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads text or bytes as a file, and adds the `warnings` to the result."""
    folder = tmp_path_factory.mktemp("readings")

    def read(data, name="survey.txt", beside=None, **options):
        for old in folder.iterdir():
            old.unlink()
        for file, contents in {name: data, **(beside or {})}.items():
            (folder / file).write_bytes(
                contents.encode() if isinstance(contents, str) else contents
            )
        with heard() as messages:
            readings = read_readings(folder / name, **options)
        readings.warnings = messages.warnings
        return readings

    return read
