"""The shared shape of algorithms that turn one grid into another."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, Callable, NamedTuple

from qgis.core import QgsProcessingParameterBoolean

from ...core import progress, tiles
from ...core.figures.stretch import Colours
from ...core.filters.denoising import denoised
from ...core.filters.edges import EDGE_FILTERS
from ...core.filters.speckle import warn_of_speckle
from ...core.fourier.field import Field
from ...core.fourier.spectrum import Spectrum
from ...core.grid import Grid, GridSource
from ...core.io import geotiff
from . import parameters as p
from . import settings
from .base import Algorithm
from .job import Job
from .text import tr

DENOISE = "DENOISE"
_DENOISING_COPIES = 9  # Of the grid, for its bands or for fading a map.
TILING = """If the grid does not fit in the memory budget (Settings > Options > Processing >
Providers > MagLens), it is filtered in tiles, with the same result. It can have up to 10 billion
cells."""

Filter = Callable[[Field[Any]], Any]


class Product(NamedTuple):
    """One raster output, and how to make it."""

    name: str
    make: Filter
    colours: Colours


class FourierFilter(Algorithm):
    """A subclass gives its `options` and its `filter`; or `outputs` and `products` for several."""

    COLOURS = Colours.FIELD
    LIMITS = TILING
    INPUT_TITLE = "Magnetic grid"
    FINDS_EDGES = False
    DERIVATIVES = 3
    """How many filtered copies of the grid the formula holds at once."""

    def options(self) -> Iterable[Any]:
        return []

    def filter(self, job: Job) -> Filter:
        """Read the parameters, and return the core call. No data have been loaded yet."""
        raise NotImplementedError

    def outputs(self) -> Iterable[Any]:
        return [p.raster_output("Output grid")]

    def products(self, job: Job) -> Sequence[Product]:
        return [Product(p.OUTPUT, self.filter(job), self.COLOURS)]

    def field(self, job: Job) -> Field[Any]:
        return open_field(job.raster(), 0.0, job.optional_number(p.PADDING), self.DERIVATIVES)

    def parameters(self) -> Iterable[Any]:
        yield from p.grid_input(self.INPUT_TITLE)
        if self.FINDS_EDGES:
            yield from (denoise(), p.height())
        yield from self.options()
        yield from (p.style(self.FINDS_EDGES), p.padding(), *self.outputs())

    def perform(self, job: Job) -> None:
        raster = job.raster()
        products = [product for product in self.products(job) if job.path(product.name)]
        for product in products:
            geotiff.require_room(job.path(product.name), raster)
        with progress.stage(0, 0.45):
            field = self.field(job)
        if self.parameterDefinition(p.DATE) and job.given(p.DATE):
            field.state = field.state.dated(job.date())
        # A tiled map is computed while it is written.
        computing = 0.85 if isinstance(field, Spectrum) else 0.3
        share = 0.55 / max(len(products), 1)
        for done, (name, make, colours) in enumerate(products):
            with progress.stage(0.45 + done * share, 0.45 + (done + 1) * share):
                with progress.stage(0, computing):
                    result = make(field)
                with progress.stage(computing, 1):
                    job.write_grid(name, result, layer_title(job, raster, result), colours)
                del result


class EdgeFilter(FourierFilter):
    """An entry of `EDGE_FILTERS`, by `ID`. Override `filter` only to pass options."""

    INPUT_TITLE = "Magnetic grid, reduced to the pole"
    FINDS_EDGES = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.COLOURS, cls.DERIVATIVES = (
            EDGE_FILTERS[cls.ID].colours,
            EDGE_FILTERS[cls.ID].derivatives,
        )

    def filter(self, job: Job) -> Filter:
        return EDGE_FILTERS[self.ID].compute

    def order(self, job: Job) -> int:
        """Of the highest derivative that the filter takes."""
        return EDGE_FILTERS[self.ID].order

    def field(self, job: Job) -> Field[Any]:
        field = edge_field(job, self.DERIVATIVES)
        warn_of_speckle(field, self.order(job), EDGE_FILTERS[self.ID].balanced)
        return field


class WholeGridFilter(Algorithm):
    """For operations that need no spectrum, and hold the grid whole."""

    COLOURS = Colours.FIELD
    MOST_CELLS = 150_000_000
    BYTES_PER_CELL = 32
    LIMITS = f"""The whole grid is held in memory. It can have at most {MOST_CELLS:,} cells, and no
    more than fit in the memory budget at {BYTES_PER_CELL} bytes each."""

    def options(self) -> Iterable[Any]:
        raise NotImplementedError

    def apply(self, job: Job, grid: Grid) -> Grid:
        raise NotImplementedError

    def parameters(self) -> Iterable[Any]:
        return [*p.grid_input(), *self.options(), p.style(), p.raster_output("Output grid")]

    def perform(self, job: Job) -> None:
        with progress.stage(0, 0.15):
            grid = job.grid(bytes_per_cell=self.BYTES_PER_CELL, most_cells=self.MOST_CELLS)
        with progress.stage(0.15, 0.85):
            result = self.apply(job, grid)
        with progress.stage(0.85, 1):
            job.write_grid(p.OUTPUT, result, layer_title(job, grid, result), self.COLOURS)


def denoise() -> Any:
    """On in dialogs. A script or a stored model that omits it gets the exact formula."""
    definition = QgsProcessingParameterBoolean(DENOISE, tr("Suppress noise"), False, True)
    definition.setGuiDefaultValueOverride(True)
    return p.explained(
        definition,
        "This removes what the grid's own spectrum shows to be noise or an artefact of gridding, "
        "and fades ground that has no signal. A script that omits it gets the exact formula.",
    )


def open_field(
    raster: GridSource, height: float, padding: float | None, derivatives: int
) -> Field[Any]:
    """The raster's spectrum: whole if it fits in the memory budget, and in tiles if not."""
    budget = settings.memory_budget()
    if not tiles.fits_whole(raster, padding, budget, derivatives):
        return tiles.TiledSpectrum(raster, height, padding, budget=budget)
    return Spectrum(raster, height, padding)


def edge_field(job: Job, derivatives: int) -> Field[Any]:
    """The input's spectrum at `HEIGHT`, and without its noise if `DENOISE` is on."""
    given = job.raster(), job.number(p.HEIGHT), job.optional_number(p.PADDING)
    if not job.flag(DENOISE):
        return open_field(*given, derivatives)
    with progress.stage(0, 0.3):
        field = open_field(*given, derivatives + _DENOISING_COPIES)
    with progress.stage(0.3, 1):
        return denoised(field)


def layer_title(job: Job, source: GridSource, result: Any) -> str:
    """What was done, latest first, and to which layer: "Tilt, continued up 50 m – survey"."""
    steps = result.history[len(source.history) :]
    done = ", ".join(re.sub(r" \(.*\)", "", step) for step in reversed(steps)) or "unchanged"
    return with_input_name(job, done[0].upper() + done[1:])


def with_input_name(job: Job, title: str) -> str:
    name = job.input_name()
    # Within a model the input is a temporary file, which is named after a parameter.
    return title if not name or name.startswith(p.OUTPUT) else f"{title} – {name}"
