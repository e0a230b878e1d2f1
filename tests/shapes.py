"""Small files of shapes. All figures are made up."""

import geopandas as gpd
import shapely


def square(position):
    """A KML polygon in Bali, a tenth of a degree wide, and so many tenths to the east."""
    corners = shapely.box(115 + position / 10, -8.4, 115.1 + position / 10, -8.3).exterior.coords
    text = " ".join(f"{lon},{lat}" for lon, lat in corners)
    ring = f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"
    return f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"


def placemark(name, geometry, more=""):
    return f"<Placemark><name>{name}</name>{more}{geometry}</Placemark>"


def kml(*elements):
    """The bytes of a KML document."""
    root = '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{root}<Document>{''.join(elements)}</Document></kml>".encode()


def blocks():
    """Six squares of 10 km in UTM zone 50S, each with a name and a figure."""
    corners = [(280_000 + 10_000 * (i % 3), 9_060_000 + 10_000 * (i // 3)) for i in range(6)]
    outlines = [shapely.box(x, y, x + 10_000, y + 10_000) for x, y in corners]
    attributes = {"nama": [f"Blok {letter}" for letter in "ABCDEÉ"], "kasus": [3, 8, 5, 9, 14, 2]}
    return gpd.GeoDataFrame(attributes, geometry=outlines, crs=32750)


def shapefile_parts(shapes, folder):
    """The bytes of each part of "blok.shp", by its name. The files stay in the folder."""
    shapes.to_file(folder / "blok.shp")
    return {path.name: path.read_bytes() for path in sorted(folder.glob("blok.*"))}
