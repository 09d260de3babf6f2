"""Where the outputs of a run stand in the layer tree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import qgis.utils
from qgis.PyQt.QtCore import QModelIndex

_CLOSED = "maglens/closed"


class Group:
    """A group in the layer tree that holds the outputs of one run, and no later ones."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._node: Any = None

    def adopt(self, node: Any) -> Any:
        """Move a layer's node into the group, which is made in the place of the first."""
        if self._node is None:
            node = leave_closed_group(node)
            self._node = node.parent().insertGroup(_index(node), self.name)
            self._node.setCustomProperty(_CLOSED, True)
        node = _move(node, self._node, 0)
        # QGIS puts new layers beside the selected one.
        if view := _view():
            view.setCurrentIndex(QModelIndex())
        return node


def leave_closed_group(node: Any) -> Any:
    """Move a layer's node out of an earlier run's `Group`, where the selection has put it."""
    group = node.parent()
    return _move(node, group.parent(), _index(group)) if group.customProperty(_CLOSED) else node


def stack(node: Any, under: Sequence[str], over: Sequence[str]) -> None:
    """Move a layer's node under and over those of its siblings that have these layer ids."""
    parent, here = node.parent(), _index(node)
    ids = [getattr(sibling, "layerId", str)() for sibling in parent.children()]
    last_above = max((ids.index(each) for each in under if each in ids), default=-1)
    first_below = min((ids.index(each) for each in over if each in ids), default=len(ids))
    if here < last_above:
        _move(node, parent, last_above + 1)
    elif here > first_below:
        _move(node, parent, first_below)


def insert_above(layer: Any, other: Any) -> None:
    """Add a layer to the project of `other`, just above it, and shown if that is shown."""
    project = other.project()
    project.addMapLayer(layer, False)
    if node := project.layerTreeRoot().findLayer(other.id()):
        added = node.parent().insertLayer(_index(node), layer)
        added.setItemVisibilityChecked(node.itemVisibilityChecked())


def _move(node: Any, parent: Any, index: int) -> Any:
    view = _view()
    was_selected = view is not None and view.currentNode() is node
    # The copy goes in first: a layer that has no node leaves the project.
    moved = node.clone()
    parent.insertChildNode(index, moved)
    node.parent().removeChildNode(node)
    if was_selected:
        view.setCurrentLayer(moved.layer())
    return moved


def _index(node: Any) -> int:
    return int(node.parent().children().index(node))


def _view() -> Any:
    """The desktop's panel of layers, or None."""
    return qgis.utils.iface and qgis.utils.iface.layerTreeView()
