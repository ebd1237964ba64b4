"""Running an algorithm in a QGIS without a window, as users' scripts do."""

from __future__ import annotations

from typing import Any

from harness import timed
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

from variolith.processing.provider import VariolithProvider

_APPLICATION = QgsApplication([], False)
_APPLICATION.initQgis()
_PROVIDER = VariolithProvider()
_PROVIDER.register()


def run(name: str, **parameters: Any) -> float:
    """The seconds that the algorithm took."""
    algorithm = _PROVIDER.algorithm(name).create()
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    return timed(lambda: algorithm.run(parameters, context, feedback, {}, False))[0]
