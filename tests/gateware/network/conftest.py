import pytest

from spwm.sim.engine.compiler import find_compiler


@pytest.fixture(autouse=True)
def _compiler():
    if find_compiler() is None:
        pytest.skip("needs a C++ compiler")
