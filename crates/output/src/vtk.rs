//! VTK's XML formats, which ParaView and VisIt open.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::{Error, Field, Result, escape_markup, format_number};

/// The flags of `vtkDataSetAttributes` that blank a point and a cell.
const HIDDEN_POINT: u8 = 2;
const HIDDEN_CELL: u8 = 32;

/// A `.vti` file with named fields on one grid, and `time` as its `TimeValue`.
///
/// Values outside the domain are NaN. `vtkGhostType` hides the nodes outside the first field's domain and
/// the cells that touch them.
pub fn to_vti(fields: &[(&str, &Field)], time: f64) -> Result<String> {
    let &(active, first) = fields.first().ok_or(Error::Empty("a .vti file needs at least one field"))?;
    let grid = first.grid();
    let (mut point_data, mut cell_data) = (String::new(), String::new());
    // VTK varies x fastest, hence the transposes.
    for &(name, field) in fields {
        if field.grid() != grid {
            return Err(Error::GridMismatch { name: name.into() });
        }
        point_data +=
            &data_array("Float64", name, field.masked().t().iter().flat_map(|value| value.to_le_bytes()));
    }
    if !first.fills_grid() {
        let inside = first.inside().reversed_axes();
        let points = inside.iter().map(|&inside| if inside { 0 } else { HIDDEN_POINT });
        let cells = inside.windows(vec![2; grid.dimension()]).into_iter();
        let cells = cells.map(|corners| if corners.iter().all(|&inside| inside) { 0 } else { HIDDEN_CELL });
        point_data += &data_array("UInt8", "vtkGhostType", points);
        cell_data += &data_array("UInt8", "vtkGhostType", cells);
    }
    let per_axis = |missing: &str, entry: &dyn Fn(usize) -> String| {
        [0, 1, 2].map(|axis| if axis < grid.dimension() { entry(axis) } else { missing.into() }).join(" ")
    };
    let extent = per_axis("0 0", &|axis| format!("0 {}", grid.shape()[axis] - 1));
    let origin = per_axis("0", &|axis| format_number(grid.min()[axis]));
    let spacing = per_axis(&format_number(grid.spacing(0)), &|axis| format_number(grid.spacing(axis)));
    let (active, time) = (escape_markup(active), format_number(time));
    Ok(format!(
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<FieldData>
<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time}</DataArray>
</FieldData>
<Piece Extent="{extent}">
<PointData Scalars="{active}">
{point_data}</PointData>
<CellData>
{cell_data}</CellData>
</Piece>
</ImageData>
</VTKFile>
"#
    ))
}

fn data_array(kind: &str, name: &str, bytes: impl Iterator<Item = u8>) -> String {
    let mut block = vec![0; 8];
    block.extend(bytes);
    let length = block.len() as u64 - 8;
    block[..8].copy_from_slice(&length.to_le_bytes());
    let (name, block) = (escape_markup(name), BASE64_STANDARD.encode(block));
    format!("<DataArray type=\"{kind}\" Name=\"{name}\" format=\"binary\">{block}</DataArray>\n")
}

/// A `.pvd` index of snapshots: each one's time, and its file's path relative to the index.
pub fn to_pvd(snapshots: impl IntoIterator<Item = (f64, impl AsRef<str>)>) -> String {
    let mut index = String::from(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n",
    );
    for (time, file) in snapshots {
        let (time, file) = (format_number(time), escape_markup(file.as_ref()));
        index += &format!("<DataSet timestep=\"{time}\" part=\"0\" file=\"{file}\"/>\n");
    }
    index + "</Collection>\n</VTKFile>\n"
}
