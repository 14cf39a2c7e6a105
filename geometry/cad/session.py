"""Borrowing gmsh, which is global state, without disturbing a caller who also uses it."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from geometry.errors import GeometryError, MesherUnavailableError

try:
    import gmsh as gmsh
except OSError as error:
    raise MesherUnavailableError(
        f"gmsh cannot load a system library ({error}).\n"
        "Debian, Ubuntu: sudo apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 "
        "libgomp1\nFedora, RHEL:   sudo dnf install mesa-libGLU libXcursor libXft libXinerama libXrender libgomp"
    ) from error

_LOCK = threading.RLock()
_MODEL = "fieldbound"

# Every option that shapes the result is set, since a caller may have changed any of them.
_OPTIONS: Mapping[str, float] = {
    "General.Terminal": 0,
    "General.Verbosity": 1,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.Tolerance": 1e-8,
    "Geometry.ToleranceBoolean": 0,
    "Geometry.OCCBooleanPreserveNumbering": 1,
    "Geometry.OCCParallel": 0,
    "Geometry.OCCScaling": 1,
    "Geometry.OCCUnionUnify": 1,
    "Mesh.Algorithm": 5,
    "Mesh.Algorithm3D": 1,
    "Mesh.Binary": 0,
    "Mesh.ElementOrder": 1,
    "Mesh.LcIntegrationPrecision": 1e-3,
    "Mesh.MaxNumThreads1D": 1,
    "Mesh.MaxNumThreads2D": 1,
    "Mesh.MaxNumThreads3D": 1,
    "Mesh.MeshOnlyEmpty": 0,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumCircleNodes": 7,
    "Mesh.MinimumCurveNodes": 3,
    "Mesh.MinimumLineNodes": 2,
    "Mesh.MshFileVersion": 4.1,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.RandomFactor": 1e-11,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Recombine3DAll": 0,
    "Mesh.SaveAll": 0,
    "Mesh.ScalingFactor": 1,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


@contextmanager
def session(options: Mapping[str, float] | None = None) -> Iterator[None]:
    """An empty current model. Change only options named in `_OPTIONS` or `options`: those are put back."""
    wanted = {**_OPTIONS, **(options or {})}
    with _LOCK:
        borrowed = bool(gmsh.isInitialized())
        if not borrowed:
            gmsh.initialize([], readConfigFiles=False, run=False, interruptible=False)
        previous = gmsh.model.getCurrent()
        saved = {name: gmsh.option.getNumber(name) for name in wanted if borrowed}
        for name, value in wanted.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add(_MODEL)
        try:
            yield
        except Exception as error:
            if type(error) is Exception:  # gmsh raises nothing more specific
                raise GeometryError(f"gmsh failed: {error}") from error
            raise
        finally:
            if borrowed:
                gmsh.model.remove()
                gmsh.model.setCurrent(previous)
                for name, value in reversed(saved.items()):
                    gmsh.option.setNumber(name, value)
            else:
                gmsh.finalize()
