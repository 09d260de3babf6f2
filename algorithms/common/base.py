"""What every MagLens algorithm shares."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingOutputDefinition
from qgis.PyQt.QtGui import QIcon

from ...core import progress
from ...core.errors import Cancelled, InputError
from . import help_pages, values
from .dependencies import missing_dependency
from .dialog import algorithm_dialog
from .feedback import FeedbackListener
from .job import Job
from .text import Help, tr

ICONS = Path(__file__).parents[2] / "icons"
#: In the order of the work.
GROUPS = {
    "survey": "Survey",
    "transforms": "Transforms",
    "edges": "Edges",
    "profiles": "Profiles",
    "depth": "Depth from grids",
    "maps": "Maps",
}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares `ID`, `TITLE` and `HELP`, and writes `parameters` and `perform`.

    Its toolbox group is the folder that it lives in.
    """

    ID = ""
    TITLE = ""
    HELP: Help
    TAGS: tuple[str, ...] = ()
    LIMITS = ""
    """The limits of a whole family of algorithms, for help that states none of its own."""
    TAKES_FIELD = True
    """Whether a raster `INPUT` is a magnetic field, which the dialog then preselects."""

    def parameters(self) -> Iterable[Any]:
        """Parameter definitions, and definitions of outputs that are not files or layers."""
        raise NotImplementedError

    def perform(self, job: Job) -> None:
        """Do the work. Writing through `job` records the results; add others to `job.results`."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        # The toolbox sorts groups by their names.
        return f"{list(GROUPS).index(self.groupId()) + 1}. {tr(GROUPS[self.groupId()])}"

    def tags(self) -> list[str]:
        return ["magnetic", "geophysics", *self.TAGS]

    def explanation(self) -> Help:
        return self.HELP._replace(limits=self.HELP.limits or self.LIMITS)

    def shortHelpString(self) -> str:
        return self.explanation().html()

    def helpUrl(self) -> str:
        return help_pages.algorithm_url(self.name())

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return algorithm_dialog(self, parent, self.TAKES_FIELD)

    def shortDescription(self) -> str:
        _, paragraphs = self.HELP.sections()[0]
        return paragraphs[0].split(". ")[0].rstrip(".") + "."

    def svgIconPath(self) -> str:
        own = ICONS / f"{self.ID}.svg"
        return str(own if own.exists() else ICONS / "maglens.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for definition in self.parameters():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def canExecute(self) -> tuple[bool, str]:
        problem = missing_dependency()
        return not problem, problem

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        return values.check(super().checkParameterValues, self, parameters, context)

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        if problem := missing_dependency():
            raise QgsProcessingException(problem)
        try:
            job = Job(self, parameters, context)
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        try:
            with progress.listening(FeedbackListener(feedback)):
                job.check_outputs()
                self.perform(job)
                progress.check()
        except Cancelled:
            return job.results
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(
                tr(
                    "The machine ran out of memory. Close other programs, lower the memory budget "
                    "in MagLens's Processing options, or use a smaller area."
                )
            ) from None
        finally:
            job.forget_unwritten()
        if feedback is not None:
            feedback.setProgress(100)
        return job.results
