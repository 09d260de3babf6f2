"""Stand-ins that let MagLens run in QGIS 3.10, for tests alone.

The oldest NumPy, SciPy, Matplotlib, GDAL and Python that MagLens supports come with Debian 11,
whose QGIS is older than it supports. Nothing here is used from QGIS 3.22 on.
"""

from qgis import core
from qgis.PyQt.QtCore import QDate, QDateTime

IS_TOO_OLD = core.Qgis.QGIS_VERSION_INT < 32200
#: Tests of what QGIS 3.10 cannot do, or that start a QGIS of their own, without the stand-ins.
BEYOND_IT = (
    "test_a_local_grid_is_not_taken_for_degrees",
    "test_a_workbook_gives_its_first_sheet_with_positions[xlsx-a]",  # GDAL 3.2 needs the extension.
    "test_appending_adds_rows",
    "test_background_tasks",
    "test_drawn_",
    "test_each_chain_is_valid",
    "test_edge_maps_stack_in_one_order",
    "test_it_is_on_in_dialogs_and_off_when_omitted",
    "test_its_numbers_feed_another_algorithm_in_a_model",
    "test_loads_and_reloads",
    "test_names_that_look_like_formulas",
    "test_noise_is_suppressed_in_the_dialogs_alone",
    "test_nothing_is_chosen_where",
    "test_nothing_public_is_lost_or_reordered",
    "test_printed_",
    "test_raw_files_to_map",
    "test_the_demo_leaves",
    "test_the_dialog_preselects_it_for_each_layer",
    "test_the_field_is_chosen_from_under",
    "test_the_tutorial",
    "test_the_reference_is_current",
    "test_without_scipy",
)


class _Date(core.QgsProcessingParameterString):
    class Type:
        Date = None

    def __init__(self, name, title, kind, default, optional):
        super().__init__(name, title, default, optional=optional)


class _Legend:
    def setUseContinuousLegend(self, is_continuous):
        pass

    def setMinimumLabel(self, label):
        pass

    def setMaximumLabel(self, label):
        pass


def _as_date(definition, value, context):
    return value.date() if isinstance(value, QDateTime) else QDate(value)


def _execute(algorithm, parameters, context, feedback):
    """Lets the algorithm's own message through, as later versions do."""
    algorithm = algorithm.create()
    assert algorithm.prepare(parameters, context, feedback)
    results = algorithm.runPrepared(parameters, context, feedback)
    return True, algorithm.postProcess(context, feedback) or results


def _with_text_layers(run):
    def run_with_text_layers(algorithm, parameters, *more, **options):
        for name, value in parameters.items():
            if isinstance(value, str) and value.startswith("delimitedtext://"):
                provider, uri = value.split("://", 1)
                parameters[name] = core.QgsVectorLayer(uri, "text", provider)
        return run(algorithm, parameters, *more, **options)

    return staticmethod(run_with_text_layers)


def fill_in():
    from processing.core import Processing

    Processing.execute = _execute
    Processing.Processing.runAlgorithm = _with_text_layers(Processing.Processing.runAlgorithm)
    core.Qgis.version = staticmethod(lambda: core.Qgis.QGIS_VERSION)
    core.QgsMapLayer.project = lambda self: core.QgsProject.instance()
    core.QgsProcessingParameterDateTime = _Date
    core.QgsProcessingModelChildDependency = str
    core.QgsProcessingParameters.parameterAsDate = staticmethod(_as_date)
    core.QgsColorRampLegendNodeSettings = _Legend
    core.QgsColorRampShader.setLegendSettings = lambda self, legend: None
    core.QgsColorRampShader.createColorRamp = lambda self: self.sourceColorRamp().clone()
    core.QgsRemappingProxyFeatureSink = core.QgsRemappingSinkDefinition = None
    core.QgsProcessingOutputLayerDefinition.useRemapping = lambda self: False
    core.QgsProcessingFeatureSourceDefinition.featureLimit = -1
    core.QgsProcessingParameterDefinition.setHelp = lambda self, text: None
    core.QgsProcessingParameterDefinition.setGuiDefaultValueOverride = lambda self, value: None
    core.QgsProcessingFeedback.pushWarning = core.QgsProcessingFeedback.pushInfo
