"""The pieces of folium that carry our own script, with no request to the web."""

from __future__ import annotations

from functools import cache
from typing import Any, ClassVar

import folium
from folium.template import Template

from gwcore.maps import webmap

_FILL_FRAME = "body { margin: 0; overflow: hidden } #map_div { height: 100vh !important }"
_LOAD = """for (const [tag, packed] of %s) {
    const text = JSON.parse(atob(packed));
    document.head.appendChild(Object.assign(document.createElement(tag), {textContent: text}));
}"""


class Script(folium.MacroElement):
    """A piece of JavaScript that runs as part of a map."""

    _template = Template("{% macro script(this, kwargs) %}{{ this.code }}{% endmacro %}")

    def __init__(self, code: str) -> None:
        super().__init__()
        self.code = code

    def render(self, **kwargs: Any) -> Any:
        """streamlit-folium reads the template itself; folium would compile the whole script as another."""


class OfflineMap(folium.Map):
    """folium would fetch Leaflet from the web. As `data:` links it works too, but doubles the wait."""

    default_js: ClassVar[list[tuple[str, str]]] = []  # type: ignore[misc]
    default_css: ClassVar[list[tuple[str, str]]] = []  # type: ignore[misc]
    _template = Template(
        """{% macro script(this, kwargs) %}{{ this.loader() }}
        var {{ this.get_name() }} = L.map("{{ this.get_name() }}", {{ this.options|tojavascript }});
        {% endmacro %}"""
    )

    @staticmethod
    @cache
    def loader() -> str:
        """The JavaScript that puts Leaflet and our own map into the frame."""
        code = {"style": webmap.map_code("css") + _FILL_FRAME, "script": webmap.map_code("js")}
        return _LOAD % webmap.as_json([[tag, webmap.packed(text)] for tag, text in code.items()])

    def render(self, **kwargs: Any) -> Any:
        """As for `Script`."""
