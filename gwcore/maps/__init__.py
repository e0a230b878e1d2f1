"""One description of a map, and how it is drawn on screen and paper."""
