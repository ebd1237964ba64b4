"""The HTTP proxy of QGIS's options, for pip."""

from __future__ import annotations

from urllib.parse import quote

from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsSettings


def proxy_variables() -> dict[str, str]:
    """Call it on the main thread: a stored login may ask for the master password."""
    settings = QgsSettings()
    settings.beginGroup("proxy")
    # QGIS 3 has proxyHost and QGIS 4 proxy-host. In a migrated profile, the second holds.
    keys = sorted(settings.childKeys(), key=lambda key: "-" in key)
    own = {key.replace("-", "").lower(): str(settings.value(key) or "") for key in keys}
    enabled, kind, host, port, user, password = (
        own.get(f"proxy{name}", "")
        for name in ("enabled", "type", "host", "port", "user", "password")
    )
    if not (enabled.lower() in ("true", "1") and host and kind.startswith("Http")):
        return {}
    if stored := own.get("authcfg"):
        login = QgsAuthMethodConfig()
        QgsApplication.authManager().loadAuthenticationConfig(stored, login, True)
        user, password = login.config("username", user), login.config("password", password)
    before = f"{quote(user, safe='')}:{quote(password, safe='')}@" * bool(user)
    return {"PIP_PROXY": f"http://{before}{host}:{port or 8080}"}
