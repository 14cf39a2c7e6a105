"""The fields on small straight cells between the nodes, as VTK wants them."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fem.results.fields import FieldMap
from fem.results.framing import near_cells
from geometry.arrays import Array
from geometry.meshes import simplex
from geometry.meshes.nodes import joined_nodes

if TYPE_CHECKING:
    import pyvista

VTK_CELL_TYPES = {2: 5, 3: 10}


@dataclass(frozen=True, eq=False)
class Grid:
    """Points on an interface or a sheet stand once for each side, so that jumps are kept."""

    points: Array
    """(points, 3), in metres."""
    cells: Array
    point_data: Mapping[str, Array]
    cell_data: Mapping[str, Array]
    region_names: list[str]
    """What the numbers in the cell data "region" stand for."""

    @classmethod
    def of(cls, fields: FieldMap, whole: bool = False) -> Grid:
        """Unless `whole`, without the cells toward infinity, beside which the structure would be a dot."""
        fields = fields if whole else fields.restricted(near_cells(fields.mesh))
        mesh, degree = fields.mesh, fields.degree
        zones = mesh.zones[mesh.facet_sides // (mesh.dim + 1)]
        numbers = joined_nodes(mesh, degree, (mesh.facet_patches == 0) & (zones[:, 0] == zones[:, 1]))
        uses = np.bincount(numbers.ravel())

        def averaged(nodal: Array) -> Array:
            if nodal.ndim == 2:
                return np.asarray(np.bincount(numbers.ravel(), nodal.ravel()) / uses)
            parts = [averaged(nodal[..., axis]) for axis in range(mesh.dim)]
            return np.column_stack([*parts, np.zeros((len(uses), 3 - mesh.dim))])

        points = np.zeros((len(uses), 3))
        points[numbers, : mesh.dim] = (
            mesh.positions(np.arange(len(mesh.cells)), simplex.nodes(mesh.dim, degree)) + mesh.origin
        )
        lattice, corners = simplex.lattice_cells(mesh.dim, degree), mesh.points[mesh.cells]
        cells = numbers[:, lattice]
        inverted = simplex.determinant(corners[:, 1:] - corners[:, :1]) < 0
        cells[inverted, :, :2] = cells[inverted][:, :, 1::-1]
        names = list(dict.fromkeys(fields.regions.values()))
        region = np.zeros(max(fields.regions) + 1, np.int32)
        region[list(fields.regions)] = [names.index(name) for name in fields.regions.values()]
        per_cell = {"region": region[mesh.zones], "error": fields.error.astype(np.float32)}
        return cls(
            points,
            cells.reshape(-1, mesh.dim + 1),
            {name: averaged(field.nodal).astype(field.nodal.dtype) for name, field in fields.fields.items()},
            {name: np.repeat(values, len(lattice)) for name, values in per_cell.items()},
            names,
        )

    def to_pyvista(self) -> pyvista.UnstructuredGrid:
        import pyvista
        from vtkmodules.vtkCommonCore import vtkStringArray

        mesh = pyvista.UnstructuredGrid({VTK_CELL_TYPES[self.cells.shape[1] - 1]: self.cells}, self.points)
        mesh.point_data.update(dict(self.point_data))
        mesh.cell_data.update(dict(self.cell_data))
        names = vtkStringArray()  # PyVista's own conversion refuses letters outside ASCII
        names.SetName("region_names")
        for name in self.region_names:
            names.InsertNextValue(name)
        mesh.GetFieldData().AddArray(names)
        mesh.set_active_scalars("potential")
        return mesh

    def write_vtu(self, path: Path) -> None:
        """VTK's XML format with raw appended data. Loading VTK to write it would take longer than most solves."""
        blobs: list[bytes] = []

        def array(name: str, values: Array) -> str:
            kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
            offset, components = sum(map(len, blobs)), values.shape[1] if values.ndim == 2 else 1
            blobs.extend([values.nbytes.to_bytes(8, "little"), values.astype(values.dtype.newbyteorder("<")).tobytes()])
            return (
                f'<DataArray type="{kind}" Name="{html.escape(name)}" NumberOfComponents="{components}" '
                f'format="appended" offset="{offset}"/>'
            )

        count, corners = self.cells.shape
        legend = " ".join(
            str(byte) for name in self.region_names for byte in np.frombuffer(name.encode() + b"\0", np.int8)
        )
        header = [
            '<?xml version="1.0"?>',
            '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
            "<UnstructuredGrid><FieldData>",
            f'<Array type="String" Name="region_names" NumberOfTuples="{len(self.region_names)}" format="ascii">',
            f"{legend}</Array></FieldData>",
            f'<Piece NumberOfPoints="{len(self.points)}" NumberOfCells="{count}">',
            f"<Points>{array('points', self.points)}</Points><Cells>",
            array("connectivity", self.cells.ravel().astype(np.int32)),
            array("offsets", corners * np.arange(1, count + 1, dtype=np.int32)),
            array("types", np.full(count, VTK_CELL_TYPES[corners - 1], np.uint8)),
            '</Cells><PointData Scalars="potential">',
            *(array(name, values) for name, values in self.point_data.items()),
            "</PointData><CellData>",
            *(array(name, values) for name, values in self.cell_data.items()),
            '</CellData></Piece></UnstructuredGrid>\n<AppendedData encoding="raw">_',
        ]
        with path.open("wb") as file:
            file.writelines(["\n".join(header).encode(), *blobs, b"\n</AppendedData></VTKFile>\n"])
