"""The ready-made model from drillhole tables to a resource."""

from __future__ import annotations

from typing import Any, ClassVar

from ..adapters import parameters as p
from ..adapters.class_samples import classes_parameter
from ..adapters.limits import limit_parameters
from ..adapters.table_guessing import preselect_tables
from ..decisions.classifyblocks import production_parameter
from ..decisions.gradetonnage import tonnage_parameters
from ..drillholes.domainstatistics import shell_parameter
from ..drillholes.drillholesamples import cover_parameters, depth_unit
from ..drillholes.gap_parameters import gap_parameters
from .model import Model, Source

_REPORT = "gradetonnage"  # The step's released name, which its outputs carry.
_of = Source.fromChildOutput


class DrillholesToGrades(Model):
    """Goes from collars, surveys and assays to tonnes and grade, with their range, in one report.

    It composites within the domains, imputes the core that has no assay, simulates the domains,
    and then the grades inside them. Each realization has its own geology and its own imputed core,
    so the range of the totals allows for both.

    Name the column of the logs that tells ore from waste. Without one, a grade shell makes the
    domains. The grid ends where the holes no longer inform it. Give the topography, the density
    and your cutoff, and ask for the block table if a planner needs it.
    """

    ID, TITLE = "drillholestogrades", "Drillholes to simulated grades"
    MANUAL = "resources"
    OPTIONAL: ClassVar[dict[str, bool]] = {
        "impute:Imputation report": False,
        "indicatorsimulate:Domains": True,
        f"{_REPORT}:Grade-tonnage table": True,
        f"{_REPORT}:Confidence": False,
        "exportblocks:Block table": False,
    }

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """QGIS asks this just before it builds the usual dialog."""
        preselect_tables(self)

    def build(self) -> None:
        given = self.ask(*_tables(), *_geology(), *_modelling())
        field, count = given["FIELD"], given["REALIZATIONS"]
        domain, labelled = (
            _of("domainstatistics", "DOMAIN_NAME"),
            _of("domainstatistics", "SAMPLES"),
        )
        grades, domains = _of("gaussiansimulate", "OUTPUT"), _of("indicatorsimulate", "OUTPUT")

        def asked(names: str) -> dict[str, Any]:
            return {name: given[name] for name in names.split()}

        self.step(
            "drillholesamples",
            {"TRACES": "Hole traces"},
            **{each.name(): given[each.name()] for each in _tables()},
            COMPOSITE_LENGTH=given["COMPOSITE_LENGTH"],
            CHOOSE_LENGTH=True,
            WHOLE_ASSAYS=True,
            BREAK_FIELD=given["DOMAIN_FIELD"],
        )
        self.step(
            "domainstatistics",
            {},
            POINTS=_of("drillholesamples", "OUTPUT"),
            BARREN=Source.fromExpression("@GAP_REASON = 1"),
            OUTPUT="TEMPORARY_OUTPUT",
            **asked("FIELD DOMAIN_FIELD CLASSES SHELL_GRADE NODATA_VALUES"),
        )
        self.step(
            "impute",
            {"OUTPUT": "Completed samples", "REPORT": "Imputation report"},
            INPUT=labelled,
            FIELDS=field,
            DOMAIN_FIELD=domain,
            **asked("NODATA_VALUES REALIZATIONS GAP_REASON GAP_LIMIT SEED"),
        )
        self.step(
            "indicatorsimulate",
            {"OUTPUT": "Domains"},
            POINTS=labelled,
            FIELD=domain,
            REALIZATIONS=count,
            **asked("EXTENT CELL_SIZE Z_STEP TOP_SURFACE MAX_DISTANCE NEAR_SAMPLES SEED"),
        )
        self.step(
            "gaussiansimulate",
            {"OUTPUT": "Realizations"},
            POINTS=_of("impute", "SCENARIOS"),
            DOMAIN_FIELD=domain,
            DOMAINS=domains,
            UNCERTAIN_HISTOGRAM=True,
            **asked("FIELD REALIZATIONS CAP SEED"),
        )
        self.step(
            "resourcereport",
            {
                "REPORT": "Grade-tonnage report",
                "OUTPUT": "Grade-tonnage table",
                "CONFIDENCE": "Confidence",
            },
            _REPORT,
            INPUT=grades,
            DOMAINS=domains,
            POINTS=labelled,
            DOMAIN_FIELD=domain,
            SHELL_GRADE=_of("domainstatistics", "SHELL"),
            # The imputation's warnings are about all the core. The report weighs the ore's gaps.
            NOTES=[_of(step, "WARNINGS") for step in self._steps if step != "impute"],
            **asked(
                "FIELD CUTOFFS DENSITY LOCAL_UNIT GRADE_UNIT PRODUCTION TOP_SURFACE NODATA_VALUES"
            ),
        )
        self.step(
            "exportblocks",
            {"OUTPUT": "Block table"},
            INPUTS=[grades, domains, _of(_REPORT, "CONFIDENCE")],
            CUTOFF=_of(_REPORT, "CUTOFF"),
        )


def _tables() -> list[Any]:
    unsampled = "Impute the core that has no row."
    return [
        p.source("COLLARS", "Collars", "One row per hole, with its position.", p.TABLES),
        p.source("INTERVALS", "Intervals", "Hole, from, to, and the assays.", p.TABLES),
        p.source("SURVEYS", "Surveys", "Hole, depth, azimuth and dip.", p.TABLES, True),
        p.crs("CRS of the collars", "For a collar table that has none of its own."),
        p.tables("LOGS", "Logs", "Further tables of hole, from and to, such as lithology."),
        p.advanced(p.flag("UNSAMPLED", "Add the unsampled core", unsampled, True)),
        *cover_parameters(),
        depth_unit(),
        p.nodata_values(),
        p.encoding(),
    ]


def _geology() -> list[Any]:
    domain = (
        "A column of the logs or the intervals, such as the rock type. If empty, a grade shell."
    )
    length = "If empty, a round length that splits few of the assays. 0 keeps them as they are."
    return [
        p.field("FIELD", "Grade", "The assay to estimate.", "INTERVALS"),
        p.string("DOMAIN_FIELD", "Domains from", domain),
        classes_parameter(),
        p.advanced(shell_parameter()),
        *gap_parameters(barren=True),
        p.advanced(p.length("COMPOSITE_LENGTH", "Composite length", length, unit="depth units")),
        p.advanced(p.number("CAP", "Top cut", "Composites above it are lowered to it.")),
    ]


def _modelling() -> list[Any]:
    chosen = "If empty, one is chosen that shows the thinnest body."
    return [
        *tonnage_parameters(),
        p.advanced(production_parameter()),
        p.extent("EXTENT", "Extent", "The area to model. If empty, that of all the holes."),
        p.length("CELL_SIZE", "Cell size", chosen),
        p.length("Z_STEP", "Level thickness", chosen, unit="height units"),
        *limit_parameters(near=True),
        p.realizations(20),
        p.seed(),
    ]
