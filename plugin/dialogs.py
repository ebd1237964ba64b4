"""Opening Processing's own windows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsApplication

from ..processing.models.model import Model


def open_dialog(name: str, parameters: Mapping[str, Any] | None = None) -> Any:
    """An algorithm's dialog with these values filled in. It leaves the window free."""
    from qgis import processing

    dialog = processing.createAlgorithmDialog(f"variolith:{name}", dict(parameters or {}))
    dialog.show()
    return dialog


def open_in_designer(name: str) -> Any:
    """A copy of a ready-made model, to change and to save as the user's own."""
    from processing.modeler.ModelerDialog import ModelerDialog

    model = QgsApplication.processingRegistry().algorithmById(f"variolith:{name}")
    designer = ModelerDialog.create(model.editable())
    designer.update_model.connect(_list_saved_models)
    designer.show()
    return designer


def designer_action() -> Any:
    """An entry for the menu of our models in the toolbox."""
    from processing.gui.ContextAction import ContextAction

    class OpenInDesigner(ContextAction):
        def __init__(self) -> None:
            super().__init__()
            self.name = "Open in Model Designer…"

        def isEnabled(self) -> bool:
            return isinstance(self.itemData, Model)

        def execute(self) -> None:
            open_in_designer(self.itemData.name())

    return OpenInDesigner()


def _list_saved_models() -> None:
    QgsApplication.processingRegistry().providerById("model").refreshAlgorithms()
