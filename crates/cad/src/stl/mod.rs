//! STL files, in binary and in text.
//!
//! The stored normals are ignored, since many exporters leave them zero.

mod mesh;
mod shells;

use self::mesh::Mesh;
use crate::text::{number, quoted};
use crate::{CadError, Result};

/// The most triangles in a file.
pub const MOST_TRIANGLES: usize = 5_000_000;

/// A binary file has a title of 80 bytes and the number of triangles, and then a record for each.
const HEADER_BYTES: usize = 84;
const RECORD_BYTES: usize = 50;

/// Three corners.
pub type Triangle = [[f64; 3]; 3];

/// A closed and connected surface. Its triangles all face one way, which is the way that most do in the file.
pub type Shell = Vec<Triangle>;

/// Whether a file is binary. The first word does not tell, since a binary title may start with `solid` too.
pub fn is_binary(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(2048)];
    // Without its zeros, text in UTF-16 or UTF-32 reads like ASCII.
    let letters = start.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte.to_ascii_lowercase()));
    let letters: String = letters.collect();
    let has_keywords = letters.contains("endfacet") || letters.contains("endsolid");
    let fits_its_count = |count: u64| bytes.len() as u64 == HEADER_BYTES as u64 + RECORD_BYTES as u64 * count;
    declared_count(bytes).is_some_and(|count| fits_its_count(count.into()))
        || start.contains(&0) && !has_keywords
}

fn declared_count(bytes: &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(..HEADER_BYTES)?.last_chunk()?))
}

/// The shells in a binary file.
pub fn read_binary(bytes: &[u8]) -> Result<Vec<Shell>> {
    let Some(declared) = declared_count(bytes).map(|count| count as usize) else {
        return Err(CadError::new("not an STL file, or cut short within its header; export it again"));
    };
    let (records, _) = bytes[HEADER_BYTES..].as_chunks::<RECORD_BYTES>();
    if records.len() < declared {
        return Err(CadError::new(format!(
            "cut short, or not an STL file: its header promises {declared} triangles, and it holds {}; \
             export or copy it again",
            records.len()
        )));
    }
    if records[declared..].iter().flatten().any(|&byte| byte != 0) {
        return Err(CadError::new(format!(
            "its header promises {declared} triangles, and it holds {}; export it again",
            records.len()
        )));
    }
    check_count(declared)?;
    let mut mesh = Mesh::default();
    for (index, record) in records[..declared].iter().enumerate() {
        // The first three numbers are the normal.
        let (numbers, _) = record.as_chunks::<4>();
        let corner =
            |corner: usize| [0, 1, 2].map(|axis| f32::from_le_bytes(numbers[3 + 3 * corner + axis]).into());
        let triangle: Triangle = [0, 1, 2].map(corner);
        if triangle.as_flattened().iter().any(|x| !x.is_finite()) {
            return Err(CadError::new(format!(
                "triangle {} is not finite; export the file again",
                index + 1
            )));
        }
        mesh.push(triangle);
    }
    shells::separate(&mesh.closed()?)
}

/// The shells in a text file, from all its solids.
pub fn read_text(text: &str) -> Result<Vec<Shell>> {
    /// The first word of each line of a facet.
    const FACET: [&str; 7] = ["facet", "outer", "vertex", "vertex", "vertex", "endloop", "endfacet"];
    let (mut mesh, mut triangle) = (Mesh::default(), Triangle::default());
    let (mut is_in_solid, mut place_in_facet, mut count, mut last_line) = (false, 0, 0, 1);
    for (line, content) in (1..).zip(text.lines()) {
        let mut words = content.split_ascii_whitespace();
        let Some(first) = words.next() else { continue };
        last_line = line;
        let expected = if is_in_solid { FACET[place_in_facet] } else { "solid" };
        if is_in_solid && place_in_facet == 0 && first.eq_ignore_ascii_case("endsolid") {
            is_in_solid = false;
            continue;
        }
        if !first.eq_ignore_ascii_case(expected) {
            let found = quoted(first);
            let reason =
                format!("expected `{expected}` but found {found}; the file is damaged, or is not STL");
            return Err(CadError::at(line, reason));
        }
        match expected {
            "solid" => {
                is_in_solid = true;
                continue;
            }
            "vertex" => {
                let [Some(x), Some(y), Some(z), None] = [(); 4].map(|()| words.next()) else {
                    return Err(CadError::at(line, "a vertex needs three numbers; the file is damaged"));
                };
                triangle[place_in_facet - 2] = [number(x, line)?, number(y, line)?, number(z, line)?];
            }
            "endfacet" => {
                count += 1;
                check_count(count)?;
                mesh.push(triangle);
            }
            _ => {}
        }
        place_in_facet = (place_in_facet + 1) % FACET.len();
    }
    if is_in_solid {
        return Err(CadError::at(
            last_line,
            "cut short: it ends without `endsolid`; export or copy it again",
        ));
    }
    shells::separate(&mesh.closed()?)
}

fn check_count(triangles: usize) -> Result<()> {
    if triangles <= MOST_TRIANGLES {
        return Ok(());
    }
    Err(CadError::new(format!(
        "has more than the limit of {MOST_TRIANGLES} triangles; export it more coarsely"
    )))
}
