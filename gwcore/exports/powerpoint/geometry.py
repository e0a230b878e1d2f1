"""Where things stand on a slide. All sizes are in points, from the top left corner."""

from __future__ import annotations

from typing import NamedTuple

from pptx.util import Length, Pt


class Box(NamedTuple):
    """A rectangle on a slide."""

    left: float
    top: float
    width: float
    height: float

    @property
    def bottom(self) -> float:
        """The distance from the slide's top to the box's lower edge."""
        return self.top + self.height

    @property
    def lengths(self) -> list[Length]:
        """The four numbers in PowerPoint's own unit."""
        return [Pt(value) for value in self]

    def columns(self, count: int) -> list[Box]:
        """The box cut into equal columns, with a gap between them."""
        width = (self.width - GAP * (count - 1)) / count
        return [self._replace(left=self.left + i * (width + GAP), width=width) for i in range(count)]

    def top_part(self, height: float) -> Box:
        """The strip of this height along the top."""
        return self._replace(height=height)

    def bottom_part(self, height: float) -> Box:
        """The strip of this height along the bottom."""
        return self._replace(top=self.bottom - height, height=height)

    def left_part(self, width: float) -> Box:
        """The strip of this width along the left side."""
        return self._replace(width=width)

    def right_part(self, width: float) -> Box:
        """The strip of this width along the right side."""
        return self._replace(left=self.left + self.width - width, width=width)


GAP = 24
SLIDE = Box(0, 0, 960, 540)

# The small line above the title, which names the question.
KICKER = Box(40, 18, 880, 18)
TITLE = Box(40, 38, 880, 60)
BODY = Box(40, 104, 880, 388)
SOURCES = Box(40, 496, 836, 34)
NUMBER = Box(880, 516, 40, 14)
# The usual width of the text beside a figure, and the height of the figure's own title.
SIDE_WIDTH = 270
CAPTION_HEIGHT = 22

COVER_TITLE = Box(70, 60, 820, 160)
COVER_SUBTITLE = Box(70, 234, 820, 84)
COVER_NOTES = Box(70, 322, 820, 80)
# The cover is coloured down to here. The rest is white, which suits any logo.
COVER_COLOUR = Box(0, 0, 960, 420)
COVER_OFFICE = Box(70, 438, 820, 84)
COVER_LOGO = Box(70, 438, 200, 84)
