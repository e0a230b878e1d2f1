"""Working room for distances and weights, of which a large table has more than memory can hold.

`gwcore.memory` keeps results whatever their size, so it does not suit these.
"""

from __future__ import annotations

from typing import Generic, TypeVar

Item = TypeVar("Item")


class GroupStore(Generic[Item]):
    """Keeps one item for each group of rows, until their sizes fill the `room`. Sizes count numbers."""

    def __init__(self, room: int) -> None:
        self._room = room
        self._items: dict[int, Item] = {}
        self._sizes: dict[int, int] = {}

    def get(self, group: int) -> Item | None:
        """The group's item, if it was kept."""
        return self._items.get(group)

    def offer(self, group: int, item: Item, size: int) -> None:
        """Keep the item, in the place of any earlier one, if there is room for it."""
        growth = size - self._sizes.get(group, 0)
        if growth <= self._room:
            self._items[group] = item
            self._sizes[group] = size
            self._room -= growth
