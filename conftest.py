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


@pytest.fixture(autouse=True)
def private_registry(request):
    """A plugin's own tests run with every other plugin blocked."""
    parts = request.path.relative_to(request.config.rootpath).parts
    names = [plugin.name for plugin in registry.active_plugins()]
    others = [n for n in names if parts[0] == "plugins" and n != parts[1] and "core-" not in n]
    with registry.isolated(disable=others):
        yield
