import alchemcore_text
from alchemcore.testing import check_plugin


def test_contract():
    check_plugin(alchemcore_text)
