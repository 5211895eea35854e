"""Opens a run's field files with the real VTK and NumPy readers. The argument is the gtransnet binary."""

import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

CASE = """
domain = {{ shape = "ball", center = {center}, radius = 1 }}
model = {{ epsilon = 0.1, potential = "u^2 / 2" }}
initial = {{ u = "x + 2 * y" }}
time = {{ end = 0.01 }}
output = {{ frames = 0, resolution = 22 }}
solver = {{ features = 200 }}
"""


def check(binary, folder, center):
    (folder / "case.toml").write_text(CASE.format(center=center))
    subprocess.run([binary, "run", "case.toml", "--out", "run"], cwd=folder, check=True, capture_output=True)
    listed = ElementTree.parse(folder / "run/u.pvd").findall(".//DataSet")
    assert [float(entry.get("timestep")) for entry in listed] == [0, 0.01]

    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(folder / "run" / listed[0].get("file")))
    reader.Update()
    image = reader.GetOutput()
    points = np.array([image.GetPoint(i) for i in range(image.GetNumberOfPoints())])
    inside = np.linalg.norm(points[:, : len(center)] - center, axis=1) < 1
    assert [bool(image.IsPointVisible(i)) for i in range(len(points))] == list(inside)

    u = vtk_to_numpy(image.GetPointData().GetArray("u"))
    assert np.allclose(u[inside], points[inside, 0] + 2 * points[inside, 1], atol=0.01)
    stored = np.load(folder / "run/u_0000.npy").ravel(order="F")
    assert np.array_equal(stored[inside], u[inside]) and np.isnan(stored[~inside]).all()


for center in ([0.5, -1], [0.5, -1, 2]):
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(sys.argv[1]).resolve(), Path(scratch), center)
print("VTK and NumPy read the fields, with the outside hidden")
