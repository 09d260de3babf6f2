"""Which readings make up each survey line, and in what order they were taken."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ... import progress
from ...grid import Array
from ...numerics.polygons import corners
from ...numerics.scipy_modules import csgraph, sparse, spatial

#: A cubic and two readings to check it with.
LEAST_READINGS = 6
# Lengths in line spacings.
#: The link between two lines is one spacing long, and is not a line.
_LEAST_LENGTH = 2.5
#: A line may wander this far, which is less than the way to the next line.
_WANDER = 0.6
_MOST_TURN = math.radians(30)
#: A move of more than this many usual steps is a break in the track.
_JUMP_STEPS = 4
#: An order of the rows is believed if it puts this share of them on lines.
_LEAST_SHARE = 0.7
#: Unordered readings are linked with this much more cost for a move across the line than along it.
_ACROSS_COST = 3.0
_LINK_CANDIDATES = 12


class Track(NamedTuple):
    """The rows of one line from end to end, and whether that is known to be the way of travel."""

    rows: Array
    is_directed: bool


def find_tracks(
    points: Array, spacing: float, labels: Array | None, time: Array | None
) -> list[Track]:
    """The lines among complex `points`. Turns and stray readings belong to none.

    Readings with the same label are one line, unless they double back or are out of order.
    """
    rows = np.arange(len(points))
    if labels is None:
        tracks = _unlabelled(points, rows, spacing, time)
    else:
        _, first, code = np.unique(labels, return_index=True, return_inverse=True)
        rows = np.argsort(first[code], kind="stable")
        tracks = []
        for group in np.split(rows, np.flatnonzero(np.diff(code[rows])) + 1):
            progress.check()
            if len(group) >= LEAST_READINGS:
                tracks += _labelled(points, group, spacing, time)
    return [_in_time_order(track, time) for track in tracks]


def usual_step(points: Array) -> float:
    """The usual distance between consecutive positions that differ."""
    moves = np.abs(np.diff(points))
    return float(np.median(moves[moves > 0])) if moves.any() else 0.0


def _in_time_order(track: Track, time: Array | None) -> Track:
    if time is None:
        return track
    changes = np.sign(np.nan_to_num(np.diff(time[track.rows])))
    if abs(changes.sum()) <= np.abs(changes).sum() / 2:
        return track
    return Track(track.rows if changes.sum() > 0 else track.rows[::-1], True)


def _labelled(points: Array, rows: Array, spacing: float, time: Array | None) -> list[Track]:
    own = points[rows]
    chord = own[-1] - own[0]
    along = ((own - own[0]) * np.conj(chord)).real / (abs(chord) or 1.0)
    retreat = (np.maximum.accumulate(along) - along).max()
    sidestep = np.abs((np.diff(own) * np.conj(chord)).imag).max() / (abs(chord) or 1.0)
    step = usual_step(own)
    if retreat < min(spacing, abs(chord) / 4) and sidestep < spacing + step:
        return [Track(rows, True)]
    return _unlabelled(points, rows, spacing, time)


def _unlabelled(points: Array, rows: Array, spacing: float, time: Array | None) -> list[Track]:
    """By the order of the rows, or else of their times, or else by position alone."""
    orders = [rows] if time is None else [rows, rows[np.argsort(time[rows], kind="stable")]]
    found: list[list[Track]] = [[]]
    for order in orders:
        if _follows_lines(points[order], spacing):
            found.append([Track(order[run], True) for run in _runs(points[order], spacing)])
            if _count(found[-1]) >= _LEAST_SHARE * len(rows):
                return found[-1]
    found.append([Track(rows[chain], False) for chain in _chains(points[rows], spacing)])
    return max(found, key=_count)


def _count(tracks: list[Track]) -> int:
    return sum(len(track.rows) for track in tracks)


def _tree(points: Array) -> tuple[Any, Array]:
    table = np.column_stack([points.real, points.imag])
    return spatial.cKDTree(table, balanced_tree=False), table


def _follows_lines(points: Array, spacing: float) -> bool:
    """Whether the next row is usually a near neighbour, as it is not in a sorted table."""
    step = usual_step(points)
    if step < spacing / 2:
        return step > 0
    tree, table = _tree(np.unique(points))
    nearest = tree.query(table[:: 1 + len(table) // 1000], 2)[0][:, 1]
    return bool(step < 2.5 * np.median(nearest))


def _runs(points: Array, spacing: float) -> list[Array]:
    """The long, nearly straight runs of a track. A run goes on past a pause, a detour or a gap."""
    longest_step = max(_JUMP_STEPS * usual_step(points), _WANDER * spacing)
    breaks = np.flatnonzero(np.abs(np.diff(points)) > longest_step) + 1
    runs: list[list[Array]] = []
    end, heading = -1, 0j
    for start, stop in zip([0, *breaks], [*breaks, len(points)]):
        progress.check()
        vertices = corners(points, start, stop - 1, _WANDER * spacing)
        for first, last in zip(vertices, vertices[1:]):
            chord = points[last] - points[first]
            if abs(chord) < _LEAST_LENGTH * spacing or last - first < 2:
                continue
            gap = (points[first] - points[end]) * np.conj(heading)
            goes_on = runs and abs(np.angle(chord * np.conj(heading))) < _MOST_TURN
            if goes_on and gap.real > -spacing and abs(gap.imag) < _WANDER * spacing:
                between = np.arange(end + 1, first)
                offset = (points[between] - points[end]) * np.conj(heading)
                aside = np.abs(offset - np.clip(offset.real, 0, max(gap.real, 0)))
                runs[-1].append(between[aside < 2 * spacing])
            else:
                runs.append([])
            runs[-1].append(np.arange(max(first, end + 1), last + 1))
            end, heading = last, chord / abs(chord)
    whole = [np.concatenate(parts) for parts in runs]
    taken = np.zeros(len(points), dtype=bool)
    taken[np.concatenate([np.zeros(0, int), *whole])] = True
    whole = [
        _extended(points, _extended(points, run, taken, spacing)[::-1], taken, spacing)[::-1]
        for run in whole
    ]
    return [run for run in whole if len(run) >= LEAST_READINGS]


def _extended(points: Array, run: Array, taken: Array, spacing: float) -> Array:
    """A run with the free readings that go straight on from its end, which become `taken`."""
    way = 1 if run[-1] > run[0] else -1
    beyond = run[-1] + way * np.arange(1, len(run))
    beyond = beyond[(beyond >= 0) & (beyond < len(points))]
    heading = np.exp(1j * np.angle(points[run[-1]] - points[run[len(run) // 2]]))
    offset = (points[beyond] - points[run[-1]]) * np.conj(heading)
    is_on = ~taken[beyond] & (np.abs(offset.imag) < _WANDER * spacing / 2)
    is_on &= np.abs(np.diff(offset, prepend=0)) < _LEAST_LENGTH * spacing
    count = np.count_nonzero(np.logical_and.accumulate(is_on))
    # It ends at its farthest reading, and not in the turn that follows.
    beyond = beyond[: np.argmax(np.append(0, offset.real[:count]))]
    taken[beyond] = True
    return np.append(run, beyond)


def _chains(points: Array, spacing: float) -> list[Array]:
    """Lines among readings in no order: those of the commonest direction first, then the rest."""
    chains: list[Array] = []
    free = np.arange(len(points))
    for _ in range(2):
        if len(free) < LEAST_READINGS:
            break
        found = [free[chain] for chain in _parallel_chains(points[free], spacing)]
        chains += found
        free = np.setdiff1d(free, np.concatenate([free[:0], *found]))
    return chains


def _parallel_chains(points: Array, spacing: float) -> list[Array]:
    """Link each reading to the nearest one ahead, if that one finds it the nearest behind."""
    tree, table = _tree(points)
    distance, nearest = tree.query(table, 3)
    # Squaring makes opposite directions one.
    doubled = np.exp(2j * np.angle(points[nearest[:, 1:]] - points[:, None]))[distance[:, 1:] > 0]
    if not doubled.size:
        return []
    points = points * np.exp(-0.5j * np.angle(doubled.sum()))
    step = float(np.median(distance[:, 2]))
    tree, table = _tree(points.real + 1j * _ACROSS_COST * points.imag)
    progress.check()
    distance, nearest = tree.query(table, min(_LINK_CANDIDATES, len(points)))
    progress.check()
    rank = np.argsort(np.argsort(points.real, kind="stable"))
    move = points[nearest] - points[:, None]
    is_link = np.abs(move.imag) <= np.minimum(np.abs(move.real) + step / 4, _WANDER * spacing)
    is_link &= np.abs(move.real) <= _JUMP_STEPS * step
    own = np.arange(len(points))
    ahead, behind = (
        nearest[own, np.argmax(is_link & (sign * (rank[nearest] - rank[:, None]) > 0), axis=1)]
        for sign in (1, -1)
    )
    linked = own[behind[ahead] == own]
    links = sparse.coo_matrix((np.ones(len(linked)), (linked, ahead[linked])), (len(own),) * 2)
    _, chain = csgraph.connected_components(links, directed=False)
    order = np.lexsort((rank, chain))
    order = order[np.bincount(chain)[chain[order]] >= LEAST_READINGS]
    chains = np.split(order, np.flatnonzero(np.diff(chain[order])) + 1) if order.size else []
    chains = _joined(points, chains, spacing)
    chains = [one for one in chains if np.ptp(points.real[one]) >= _LEAST_LENGTH * spacing]
    return sorted(chains, key=lambda one: points.imag[one].mean())


def _joined(points: Array, chains: list[Array], spacing: float) -> list[Array]:
    """Chains along the real axis, with those joined that a gap or a crossing line has parted."""
    joined: list[list[Array]] = []
    ends = np.empty(len(chains), dtype=complex)
    for chain in sorted(chains, key=lambda one: points.real[one[0]]):
        gap = points[chain[0]] - ends[: len(joined)]
        fits = (gap.real > 0) & (np.abs(gap.imag) < _WANDER * spacing / 2)
        line = int(np.argmin(np.where(fits, np.abs(gap), np.inf))) if fits.any() else len(joined)
        joined += [[]] * (line == len(joined))
        joined[line].append(chain)
        ends[line] = points[chain[-1]]
    return [np.concatenate(parts) for parts in joined]
