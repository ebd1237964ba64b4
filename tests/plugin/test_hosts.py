"""What differs between versions of QGIS: the proxy's settings, and the designer's classes."""

import os
import sys

import pytest
from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsSettings

from variolith.plugin import dialogs
from variolith.plugin.proxy import proxy_variables


@pytest.fixture
def proxy(qgis_app):
    def store(spelt):
        values = {"enabled": True, "type": "HttpProxy", "host": "cache.invalid", "port": 3128}
        for key, value in {**values, "user": "a@b", "password": "c:d"}.items():
            QgsSettings().setValue(f"proxy/proxy{spelt(key)}", value)

    yield store
    QgsSettings().remove("proxy")


@pytest.mark.parametrize("spelt", [str.capitalize, "-{}".format])
def test_the_proxy_of_qgis_3_and_4(proxy, spelt):
    assert not proxy_variables()
    proxy(spelt)
    assert proxy_variables() == {"PIP_PROXY": "http://a%40b:c%3Ad@cache.invalid:3128"}
    QgsSettings().setValue("proxy/proxy-enabled", False)
    assert not proxy_variables()


def test_a_stored_login(proxy):
    manager, login = QgsApplication.authManager(), QgsAuthMethodConfig("Basic")
    if manager.isDisabled():
        pytest.skip("this QGIS has no library to store logins with")
    manager.setPasswordHelperEnabled(False)
    assert manager.setMasterPassword("master", True)
    login.setName("proxy")
    login.setConfigMap({"username": "stored", "password": "secret"})
    assert manager.storeAuthenticationConfig(login)[0]
    proxy(str.capitalize)
    QgsSettings().setValue("proxy/authcfg", login.id())
    assert "//stored:secret@" in proxy_variables()["PIP_PROXY"]


def test_without_the_designers_classes_a_model_is_saved_among_the_users(qgis_app, monkeypatch):
    for name in ("gui.ContextAction", "gui.ProviderActions", "modeler.ModelerDialog"):
        monkeypatch.setitem(sys.modules, f"processing.{name}", None)
    dialogs.add_to_toolbox_menu()()
    dialogs.open_in_designer("drillholestogrades")
    (saved,) = qgis_app.processingRegistry().providerById("model").algorithms()
    assert "drillholesamples" in saved.childAlgorithms()
    os.remove(saved.sourceFilePath())
