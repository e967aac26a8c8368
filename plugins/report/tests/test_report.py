import sys

import pytest

import alchemcore as ac
import alchemcore_report
from alchemcore.testing import check_plugin


def test_contract():
    pytest.importorskip("matplotlib")
    check_plugin(alchemcore_report)


def test_without_the_extra_nothing_is_read(monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ac.ConfigError, match=r"pip install '.\[report\]'"):
        ac.run({"inputs": ["no such file"], "output": {"report": "report.html"}})
