"""Formats that we know and do not read, each with a way to convert it."""

from pathlib import Path

from stitcher_ros.values.errors import invalid_input

_CLOUDCOMPARE = "Open it in CloudCompare, and save it as .ply or .las"
_BLENDER = "Import it into Blender, and export it as .glb"
_CAD = "Export a mesh from your CAD program or from FreeCAD, as .stl or .3mf"
_MAKER = "Export it as .las from the program that made it"
_UNPACK = "Unpack it, and name the map inside"
_IMAGE = "If it is a Nav2 map, name its .yaml file, which gives the resolution and the origin"

_FORMATS = {
    ".e57": ("an E57 scan", _CLOUDCOMPARE),
    ".ptx": ("a Leica PTX scan", _CLOUDCOMPARE),
    ".fls .fws": ("a Faro scan", _MAKER),
    ".rcp .rcs": ("an Autodesk ReCap scan", "Export it from ReCap as .pts"),
    ".rxp .rdbx": ("a Riegl scan", _MAKER),
    ".lvx .lvx2": ("a Livox recording", "Convert it to .las in Livox Viewer"),
    ".pcap": ("a packet capture", "Play it through the sensor's driver and a mapper, and save that map"),
    ".zlas": ("an Esri zLAS survey", "Convert it to .las with ArcGIS's Convert LAS tool"),
    ".bin": (
        "raw binary, such as a KITTI scan or a CloudCompare project",
        "Save it as .ply, or read it with numpy.fromfile and save an (n, 3) .npy",
    ),
    ".ot": ("a full OctoMap", "Make a .bt of it with `convert_octree`"),
    ".vdb .vxblx .tsdf .nvblx": (
        "a volume of voxels",
        "Export its mesh as .ply from its mapper",
    ),
    ".pbstream": ("a Cartographer state", "Run `cartographer_pbstream_to_ros_map`, and name the .yaml"),
    ".posegraph": ("a SLAM Toolbox graph", "Load it, save the map with `map_saver_cli`, and name the .yaml"),
    ".db": ("a database, perhaps RTAB-Map's", "Make a .ply of it with `rtabmap-export --cloud`"),
    ".fbx": ("an FBX scene", _BLENDER),
    ".blend": ("a Blender scene", "Export it from Blender as .glb"),
    ".usd .usda .usdc .usdz": ("a USD scene", _BLENDER),
    ".3ds .max": ("a 3ds Max scene", "Export it as .glb or .obj"),
    ".wrl .vrml .x3d": ("a VRML or X3D scene", "Open it in MeshLab, and save it as .ply"),
    ".skp": ("a SketchUp model", "Export it from SketchUp as .dae"),
    ".kmz .kml": ("a Google Earth file", "Unpack any .dae that it holds, and name that"),
    ".drc": ("a Draco mesh", "Make a .ply of it with `draco_decoder`"),
    ".vtk .vtp .vtu": ("a VTK data set", "Open it in ParaView, and save its surface as .ply"),
    ".step .stp .iges .igs": ("a CAD solid", _CAD),
    ".dxf .dwg": ("a CAD drawing", _CAD),
    ".ifc": ("an IFC building", "Make a .glb of it with IfcOpenShell's `IfcConvert`"),
    ".urdf .xacro": ("a robot description", "Make an .sdf of its URDF with `gz sdf -p`"),
    ".wbt": ("a Webots world", "Export its geometry as a mesh, such as .dae"),
    ".tif .tiff .dem .hgt": ("a raster of heights", "Make an .asc of it with `gdal_translate -of AAIGrid`"),
    ".shp .gpkg .geojson": ("a GIS layer", "Export its points from QGIS as .csv, in metres"),
    ".osm": ("an OpenStreetMap extract", "Make an .obj of it with OSM2World"),
    ".pgm .png .bmp .jpg .jpeg": ("an image", _IMAGE),
    ".xlsx .xls .ods": ("a spreadsheet", "Save it as .csv"),
    ".npz": ("a NumPy archive", "Save the points alone with numpy.save"),
    ".mat": ("a MATLAB file", "Save the points with `writematrix` as .csv, or with `pcwrite` as .ply"),
    ".h5 .hdf5 .parquet .pkl": ("a store of arrays", "Save the points as an (n, 3) .npy"),
    ".zip .gz .tgz .bz2 .xz .7z .rar .tar .zst .zstd": ("an archive", _UNPACK),
}


def refuse_foreign(path: Path) -> None:
    """Raise if the suffix is that of a format which we know."""
    for suffixes, (name, cure) in _FORMATS.items():
        if path.suffix.lower() in suffixes.split():
            raise invalid_input(f"{path} is {name}, which we do not read. {cure}.")
