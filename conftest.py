import os

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # tests run in several processes
    os.environ.setdefault(name, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from alchemcore import registry  # noqa: E402

pytest.register_assert_rewrite("support")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The features that any run may use, whatever its engine and estimator.
ALWAYS_ON = ("checks", "folders", "network", "reported", "restraints", "tables", "text", "workers")


@pytest.fixture(autouse=True)
def private_registry(request):
    """A plugin's own tests run with no other parser, estimator or report."""
    parts = request.path.relative_to(request.config.rootpath).parts
    others = []
    if parts[0] == "plugins" and parts[2] == "tests":
        names = [plugin.name for plugin in registry.active_plugins()]
        others = [n for n in names if n not in (parts[1], *ALWAYS_ON) and "core-" not in n]
    with registry.isolated(disable=others):
        yield


@pytest.fixture(autouse=True)
def doctests_run_from_the_top(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.config.rootpath)
