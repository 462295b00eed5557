"""The kinds of file that people offer as points: which reader takes each, or how to convert it."""

import re
from typing import NamedTuple


class FileKind(NamedTuple):
    """``signature`` matches the start of such a file, if that is never the start of a table."""

    name: str
    suffixes: str
    signature: bytes = b""
    reader: str = ""
    route: str = ""


_ZIP = rb"PK\x03\x04"
_OFFICE = rb"\xd0\xcf\x11\xe0"
_TO_PNG = "Save it as PNG in a picture editor."
_TO_SVG = "Open it in Inkscape, or the program that made it, and save it as SVG."
_TO_MESH = "Export it as STL, OBJ or PLY from Blender, or the program that made it."
_TO_CLOUD = "Open it in CloudCompare, and save it as PLY."
_TO_SHEET = "Save the sheet as CSV, or as xlsx without a password."
_TO_TABLE = "Write its points to a CSV file, with the header x,y,z."
_TO_METRES = "Convert its places to metres from one origin, in a CSV file with the header x,y,z."
_AS_MAP = 'It goes under [[obstacles]], with type = "map".'

# Of kinds that share a signature, the suffix picks one; failing that, the first.
_KINDS = (
    FileKind("an SVG drawing", "svg", reader="svg"),
    FileKind("a PNG picture", "png", rb"\x89PNG", reader="picture"),
    FileKind("a JPEG picture", "jpg jpeg jpe jfif", rb"\xff\xd8\xff", reader="picture"),
    FileKind("an OBJ mesh", "obj", reader="mesh"),
    FileKind("an STL mesh", "stl", reader="mesh"),
    FileKind("a PLY mesh or point cloud", "ply", reader="mesh"),
    FileKind("a zip archive", "zip", _ZIP, route="Unpack it, and name one of its files."),
    FileKind("an Excel workbook", "xlsx xlsm", _ZIP, reader="workbook"),
    FileKind("an old or protected Excel workbook", "xls", _OFFICE, route=_TO_SHEET),
    FileKind("a binary Excel workbook", "xlsb", _ZIP, route=_TO_SHEET),
    FileKind("an OpenDocument spreadsheet", "ods fods", _ZIP, route=_TO_SHEET),
    FileKind("a Numbers spreadsheet", "numbers", _ZIP, route=_TO_SHEET),
    FileKind("a Word document", "docx", _ZIP, route=_TO_TABLE),
    FileKind("a PowerPoint presentation", "pptx", _ZIP, route="Export the slide as PNG."),
    FileKind("a compiled Skybrush show", "skyc", _ZIP, route="Export one formation as CSV."),
    FileKind("a gzip archive", "gz tgz", rb"\x1f\x8b", route="Unpack it first."),
    FileKind("a compressed SVG drawing", "svgz", rb"\x1f\x8b", route=_TO_SVG),
    FileKind("a GIF picture", "gif", rb"GIF8[79]a", route=_TO_PNG),
    FileKind("a WebP picture", "webp", rb"RIFF....WEBP", route=_TO_PNG),
    FileKind("a BMP picture", "bmp", rb"BM....\0\0\0\0", route=_TO_PNG),
    FileKind("a TIFF picture", "tif tiff", rb"II\*\0|MM\0\*", route=_TO_PNG),
    FileKind("a HEIC picture", "heic heif", rb"....ftyp(hei|mif)", route=_TO_PNG),
    FileKind("an AVIF picture", "avif", rb"....ftypavi", route=_TO_PNG),
    FileKind("an ICO icon", "ico", route=_TO_PNG),
    FileKind("a Photoshop picture", "psd", rb"8BPS", route=_TO_PNG),
    FileKind("a GIMP picture", "xcf", rb"gimp xcf", route=_TO_PNG),
    FileKind("a PGM or PPM picture", "pgm ppm pbm", route=f"{_TO_PNG} Or is it a map? {_AS_MAP}"),
    FileKind("a Moving AI map", "map", route=_AS_MAP),
    FileKind("a film", "mp4 mov avi webm", route="Save one frame as PNG."),
    FileKind("a PDF document", "pdf", rb"%PDF-\d", route=_TO_SVG),
    FileKind("an Illustrator drawing", "ai", rb"%PDF-\d", route=_TO_SVG),
    FileKind("an EPS drawing", "eps ps", rb"%!PS|\xc5\xd0\xd3\xc6", route=_TO_SVG),
    FileKind("a CorelDRAW drawing", "cdr", _ZIP, route=_TO_SVG),
    FileKind("a Windows metafile", "emf wmf", route=_TO_SVG),
    FileKind("a DXF drawing", "dxf", route=_TO_SVG),
    FileKind("a DWG drawing", "dwg", route=f"Export it as DXF. {_TO_SVG}"),
    FileKind("a font", "ttf otf woff woff2", route="Write with it in an SVG drawing."),
    FileKind("a Blender scene", "blend", rb"BLENDER[-_\d]", route=_TO_MESH),
    FileKind("a glTF model", "gltf glb", rb"glTF[\1\2]", route=_TO_MESH),
    FileKind("an FBX model", "fbx", rb"Kaydara FBX", route=_TO_MESH),
    FileKind("a COLLADA model", "dae", route=_TO_MESH),
    FileKind("a 3DS model", "3ds", route=_TO_MESH),
    FileKind("a SketchUp model", "skp", route=_TO_MESH),
    FileKind("a USD scene", "usd usda usdc usdz", _ZIP, route=_TO_MESH),
    FileKind("a 3MF model", "3mf", _ZIP, route="Export it as STL from a slicer or FreeCAD."),
    FileKind("an OFF mesh", "off", route="Open it in MeshLab, and save it as PLY."),
    FileKind("a STEP or IGES model", "step stp iges igs", route="Export it as STL from FreeCAD."),
    FileKind("a PCD point cloud", "pcd", route=_TO_CLOUD),
    FileKind("a LAS point cloud", "las laz", route=_TO_CLOUD),
    FileKind("an E57 point cloud", "e57", rb"ASTM-E57", route=_TO_CLOUD),
    FileKind("a NumPy array", "npy", rb"\x93NUMPY", route="Write it out with numpy.savetxt."),
    FileKind("a NumPy archive", "npz", _ZIP, route="Write its points out with numpy.savetxt."),
    FileKind("a MATLAB file", "mat", rb"MATLAB \d\.\d MAT", route="Use writematrix to save a CSV."),
    FileKind("an HDF5 file", "h5 hdf5", rb"\x89HDF", route=_TO_TABLE),
    FileKind("a Parquet table", "parquet", route=_TO_TABLE),
    FileKind("a Python pickle", "pkl pickle", route=_TO_TABLE),
    FileKind("a ROS bag", "bag mcap db3", route=_TO_TABLE),
    FileKind("a KML file of places", "kml kmz", _ZIP, route=_TO_METRES),
    FileKind("a GPX, GeoJSON or shape file", "gpx geojson shp", route=_TO_METRES),
)


def _named(kinds: list[FileKind] | tuple[FileKind, ...], suffix: str) -> FileKind | None:
    return next((kind for kind in kinds if suffix.lower()[1:] in kind.suffixes.split()), None)


def by_suffix(suffix: str) -> FileKind | None:
    return _named(_KINDS, suffix)


def by_content(start: bytes, suffix: str) -> FileKind | None:
    """What a file is by its first bytes, whatever it is called."""
    kinds = [k for k in _KINDS if k.signature and re.match(k.signature, start[:32], re.DOTALL)]
    return _named(kinds, suffix) or next(iter(kinds), None)
