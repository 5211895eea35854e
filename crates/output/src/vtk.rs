//! VTK's XML formats, which ParaView and VisIt open.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::{Error, Field, Grid, Result, escape_markup, format_number};

/// The flags of `vtkDataSetAttributes` that blank a point and a cell.
const HIDDEN_POINT: u8 = 2;
const HIDDEN_CELL: u8 = 32;

/// A `.vti` file with named fields on one grid, and `time` as its `TimeValue`.
///
/// Values outside the domain are NaN. `vtkGhostType` hides the nodes outside the first field's domain and
/// the cells that touch them.
pub fn to_vti(fields: &[(&str, &Field)], time: f64) -> Result<String> {
    to_vti_with_vector(fields, None, time)
}

/// A name, and the numbers of the fields that are the components of a vector.
pub type Vector<'a> = (&'a str, std::ops::Range<usize>);

/// The same with an array of three components for a vector, which glyphs and streamlines need.
pub fn to_vti_with_vector(fields: &[(&str, &Field)], vector: Option<Vector>, time: f64) -> Result<String> {
    let (mut file, first) = begin(fields, time)?;
    let shape = shape_in_3d(first.grid());
    for (name, field) in fields {
        let value = |node: usize| if field.inside[node] { field.values[node] } else { f64::NAN };
        let values = x_fastest(shape, shape, |node| value(node).to_le_bytes());
        push_array(&mut file, ("Float64", 1), name, &values);
    }
    if let Some((name, components)) = vector {
        let entry = |node: usize| {
            let mut bytes = [0; 24];
            for ((_, own), into) in fields[components.clone()].iter().zip(bytes.as_chunks_mut().0) {
                *into = if own.inside[node] { own.values[node] } else { f64::NAN }.to_le_bytes();
            }
            bytes
        };
        push_array(&mut file, ("Float64", 3), name, &x_fastest(shape, shape, entry));
    }
    if !first.fills_grid() {
        let flags = x_fastest(shape, shape, |node| [if first.inside[node] { 0 } else { HIDDEN_POINT }]);
        push_array(&mut file, ("UInt8", 1), "vtkGhostType", &flags);
    }
    Ok(finish(file, first, |here, next| here & next))
}

/// A `.vti` file to be clipped at the wall. Its fields keep their values outside the domain, in single precision,
/// and have their least value where they have none. Only cells with no corner in the first field's domain are hidden.
pub fn to_extended_vti(fields: &[(&str, &Field)], time: f64) -> Result<String> {
    let (mut file, first) = begin(fields, time)?;
    let shape = shape_in_3d(first.grid());
    for (name, field) in fields {
        let least = field.range().map_or(0.0, |(least, _)| least);
        let is_gap = |node: usize| !field.inside[node] && field.values[node].is_nan();
        let value = |node: usize| if is_gap(node) { least } else { field.values[node] };
        let values = x_fastest(shape, shape, |node| (value(node) as f32).to_le_bytes());
        push_array(&mut file, ("Float32", 1), name, &values);
    }
    Ok(finish(file, first, |here, next| here | next))
}

/// The file up to its arrays of points, and the first field.
fn begin<'a>(fields: &[(&str, &'a Field)], time: f64) -> Result<(String, &'a Field)> {
    let &(active, first) = fields.first().ok_or(Error::Empty("a .vti file needs at least one field"))?;
    let grid = first.grid();
    if let Some((name, _)) = fields.iter().find(|(_, field)| field.grid() != grid) {
        return Err(Error::GridMismatch { name: name.to_string() });
    }
    let per_axis = |missing: &str, entry: &dyn Fn(usize) -> String| {
        [0, 1, 2].map(|axis| if axis < grid.dimension() { entry(axis) } else { missing.into() }).join(" ")
    };
    let extent = per_axis("0 0", &|axis| format!("0 {}", grid.shape()[axis] - 1));
    let origin = per_axis("0", &|axis| format_number(grid.min()[axis]));
    let spacing = per_axis(&format_number(grid.spacing(0)), &|axis| format_number(grid.spacing(axis)));
    let (active, time) = (escape_markup(active), format_number(time));
    let file = format!(
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<FieldData>
<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time}</DataArray>
</FieldData>
<Piece Extent="{extent}">
<PointData Scalars="{active}">
"#
    );
    Ok((file, first))
}

/// The rest of the file. A cell is shown if `combine` makes true of whether its corners are inside.
fn finish(mut file: String, field: &Field, combine: impl Fn(bool, bool) -> bool) -> String {
    file += "</PointData>\n<CellData>\n";
    if !field.fills_grid() {
        // A cell's flag ends up at its lowest corner. Those of other nodes mean nothing.
        let mut is_shown = field.inside.clone();
        for axis in 0..field.grid().dimension() {
            let next = &is_shown[field.grid().stride(axis)..];
            is_shown = is_shown.iter().zip(next).map(|(&here, &next)| combine(here, next)).collect();
        }
        let shape = shape_in_3d(field.grid());
        let cells = shape.map(|nodes| (nodes - 1).max(1));
        let flags = x_fastest(shape, cells, |node| [if is_shown[node] { 0 } else { HIDDEN_CELL }]);
        push_array(&mut file, ("UInt8", 1), "vtkGhostType", &flags);
    }
    file + "</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n"
}

/// An axis that the grid lacks has one node.
fn shape_in_3d(grid: &Grid) -> [usize; 3] {
    [0, 1, 2].map(|axis| grid.shape().get(axis).copied().unwrap_or(1))
}

/// A binary block as VTK wants it: its length, then an `entry` for each of the first `counts` nodes along the
/// axes, with x varying fastest. In a grid of this `shape`, z varies fastest.
fn x_fastest<const BYTES: usize>(
    shape: [usize; 3],
    counts: [usize; 3],
    entry: impl Fn(usize) -> [u8; BYTES],
) -> Vec<u8> {
    let length = BYTES * counts.iter().product::<usize>();
    let mut block = vec![0; 8 + length];
    let (header, entries) = block.split_at_mut(8);
    header.copy_from_slice(&(length as u64).to_le_bytes());
    let entries = entries.as_chunks_mut::<BYTES>().0;
    // One plane of x and z at a time fits in the cache.
    for y in 0..counts[1] {
        for z in 0..counts[2] {
            let row = &mut entries[(z * counts[1] + y) * counts[0]..][..counts[0]];
            for (x, slot) in row.iter_mut().enumerate() {
                *slot = entry((x * shape[1] + y) * shape[2] + z);
            }
        }
    }
    block
}

fn push_array(file: &mut String, (kind, components): (&str, usize), name: &str, block: &[u8]) {
    let count = if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
    *file +=
        &format!("<DataArray type=\"{kind}\" Name=\"{}\"{count} format=\"binary\">", escape_markup(name));
    BASE64_STANDARD.encode_string(block, file);
    *file += "</DataArray>\n";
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
