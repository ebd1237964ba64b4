"""Runs inside the QGIS desktop; see scripts/test-desktop."""

import os
import sys

sys.path.append(os.environ["VARIOLITH_CHECKOUT"] + "/tests/desktop")
sys.dont_write_bytecode = True

import driver
import exploring
import first_steps
import mishaps


def session():
    driver.install()
    assert not {"numba", "rasterio", "matplotlib"} & set(sys.modules)
    mishaps.reload_plugin()
    first_steps.open_example()
    first_steps.rivers()
    exploring.realizations()
    first_steps.rock_types()
    first_steps.horizon()
    exploring.factors()
    first_steps.drillholes()
    exploring.volume()
    exploring.variogram()
    first_steps.other_dialogs()
    first_steps.models_and_help()
    mishaps.saved_project()
    mishaps.layers_removed()
    mishaps.project_closed()
    mishaps.released_rasters()
    mishaps.output_replaced()
    mishaps.unloaded_at_work()


driver.start(session)
