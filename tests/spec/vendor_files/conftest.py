import tomllib
from types import SimpleNamespace

import pytest

from spwm.spec import load_panel, make_plan
from spwm.spec.vendor_files import import_panel


@pytest.fixture
def imported(tmp_path):
    """Imports a file's contents, then loads and plans the panel file as any command would."""

    def run(content, chip=None):
        source, written = tmp_path / "card", tmp_path / "panel.toml"
        source.write_bytes(content.encode() if isinstance(content, str) else content)
        result = import_panel(source, chip)
        written.write_text(result.text, "utf-8")
        panel = load_panel(written)
        make_plan(panel)
        return SimpleNamespace(
            panel=panel,
            text=result.text,
            comments=result.text.replace("\n# ", " "),
            settings=tomllib.loads(result.text),
            warnings=" ".join(result.warnings),
        )

    return run
