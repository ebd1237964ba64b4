"""Opening Processing's own windows."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis import utils
from qgis.core import QgsApplication

from ..core.tables.names import free_name
from ..processing.models.model import Model


def open_dialog(name: str, parameters: Mapping[str, Any] | None = None) -> Any:
    """An algorithm's dialog with these values filled in. It leaves the window free."""
    from qgis import processing

    dialog = processing.createAlgorithmDialog(f"variolith:{name}", dict(parameters or {}))
    dialog.show()
    return dialog


def open_in_designer(name: str) -> Any:
    """A copy of a ready-made model, to change and to save as the user's own.

    The designer's classes are no public API. Without them, the copy goes among the user's models.
    """
    model = QgsApplication.processingRegistry().algorithmById(f"variolith:{name}").editable()
    try:
        from processing.modeler.ModelerDialog import ModelerDialog

        designer = ModelerDialog.create(model)
    except (ImportError, AttributeError):
        return _save_among_models(model, name)
    for signal in ("update_model", "modelUpdated"):
        if hasattr(designer, signal):
            getattr(designer, signal).connect(_list_saved_models)
    designer.show()
    return designer


def add_to_toolbox_menu() -> Callable[[], None]:
    """Offer the designer on our models, where QGIS lets us. Returns what takes it away again."""
    try:
        from processing.gui.ContextAction import ContextAction
        from processing.gui.ProviderActions import ProviderContextMenuActions as menus
    except ImportError:
        return lambda: None

    class OpenInDesigner(ContextAction):
        def __init__(self) -> None:
            super().__init__()
            self.name = "Open in Model Designer…"

        def isEnabled(self) -> bool:
            return isinstance(self.itemData, Model)

        def execute(self) -> None:
            open_in_designer(self.itemData.name())

    actions = [OpenInDesigner()]
    menus.registerProviderContextMenuActions(actions)
    return lambda: menus.deregisterProviderContextMenuActions(actions)


def _save_among_models(model: Any, name: str) -> None:
    folder = Path(QgsApplication.qgisSettingsDirPath(), "processing", "models")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{free_name(name, [each.stem for each in folder.iterdir()])}.model3"
    model.toFile(str(path))
    _list_saved_models()
    if utils.iface:
        utils.iface.messageBar().pushInfo(
            "Variolith", f"A copy is saved as {path}. Edit it from Models in the toolbox."
        )


def _list_saved_models() -> None:
    QgsApplication.processingRegistry().providerById("model").refreshAlgorithms()
