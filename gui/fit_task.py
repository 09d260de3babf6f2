"""Fitting the sources under one line, in the background.

The task runs the toolbox's own algorithm, so its numbers, fields and style are that algorithm's.
"""

from __future__ import annotations

import threading
import traceback
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsMessageLog,
    QgsProcessingContext,
    QgsProcessingException,
    QgsTask,
)
from qgis.PyQt.QtCore import QVariant

from ..algorithms.common.parameters import OUTPUT
from ..algorithms.common.text import tr
from ..algorithms.profiles.profile_euler import ProfileEuler
from ..core import progress
from .section import Curve, Section

#: The core looks for a cancel every second, so this is ample.
_SECONDS_TO_STOP = 20
_FLAGS = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
if hasattr(QgsTask.Flag, "Silent"):  # From QGIS 3.26: no notice after each line.
    _FLAGS |= QgsTask.Flag.Silent


class _Watched(ProfileEuler):
    """Keeps the working that the algorithm draws only in its report."""

    def interpret(self, *arguments: Any, **options: Any) -> Any:
        self.legs = super().interpret(*arguments, **options)
        return self.legs


class FitTask(QgsTask):
    """Adds the fit to a `section`, and calls `done` with itself on the main thread.

    The layers in `parameters` must be the task's own, as the project may delete its layers at any
    time. Afterwards `layer` holds the sources; or else `problem` says why not.
    """

    def __init__(
        self, parameters: dict[str, Any], section: Section, done: Callable[[FitTask], None]
    ) -> None:
        super().__init__(tr("MagLens: fitting the sources under a line"), _FLAGS)
        self.section, self.problem = section, ""
        self.layer: Any = None
        self.warnings: list[str] = []
        self._parameters = {**parameters, OUTPUT: "memory:"}
        self._done: Callable[[FitTask], None] | None = done
        self._running = threading.Lock()

    def abandon(self) -> None:
        """Stop, and never report back."""
        self._done = None
        self.cancel()

    def wait_until_stopped(self) -> None:
        if self._running.acquire(timeout=_SECONDS_TO_STOP):
            self._running.release()

    def run(self) -> bool:
        with self._running:
            try:
                if not self.isCanceled():
                    self._fit()
            except QgsProcessingException as error:
                self.problem = str(error)
            except Exception:  # Raised in this thread, it would be lost.
                QgsMessageLog.logMessage(traceback.format_exc(), "MagLens")
                self.problem = tr("The fit failed. See MagLens in the Log Messages panel.")
        # For a task that returns False, QGIS shows a message of its own.
        return True

    def finished(self, result: bool) -> None:
        self._parameters = {}
        done, self._done = self._done, None
        if done is not None:
            done(self)

    # With setProgress and isCanceled, these make the task the algorithm's feedback.

    def pushInfo(self, text: str) -> None:
        pass

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def _fit(self) -> None:
        algorithm, context = _Watched(), QgsProcessingContext()
        algorithm.initAlgorithm()
        results = algorithm.processAlgorithm(self._parameters, context, self)
        if self.isCanceled():
            return
        layer = context.takeResultLayer(results[OUTPUT])
        names = layer.fields().names()
        sources = [
            {n: None if isinstance(v, QVariant) else v for n, v in zip(names, row.attributes())}
            for row in layer.getFeatures()
        ]
        fitted = [
            Curve(leg.distance, result.fitted)
            for _, leg, result in algorithm.legs
            if result.fitted is not None
        ]
        section = self.section._replace(fitted=fitted, sources=sources)
        with progress.silenced():
            self.section = _with_terrain(section, algorithm.legs[0][0])
        layer.moveToThread(QgsApplication.instance().thread())
        self.layer = layer


def _with_terrain(section: Section, line: Any) -> Section:
    distance = section.readings.distance
    heights = line.heights(distance)

    def curve(values: Any) -> Curve | None:
        return Curve(distance, values) if np.isfinite(values).any() else None

    sensor = curve(heights.sensor)
    ground = curve(heights.clearance if sensor is None else heights.ground)
    return section._replace(sensor=sensor, ground=ground)
