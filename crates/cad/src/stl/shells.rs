//! From a closed mesh to its shells, each with one orientation.

use super::Shell;
use super::mesh::{Mesh, Side, sides};
use crate::text::position;
use crate::{CadError, Result};

/// The face across one side of another.
#[derive(Clone, Copy, Default)]
struct Neighbour {
    face: u32,
    /// Whether the two face opposite ways, which they do if both run along their edge in the same direction.
    disagrees: bool,
}

pub fn separate(mesh: &Mesh) -> Result<Vec<Shell>> {
    let neighbours = neighbours(mesh);
    // For each face that was reached, whether it must be turned over to agree with the first of its shell.
    let mut is_turned: Vec<Option<bool>> = vec![None; mesh.faces.len()];
    let mut shells = Vec::new();
    for first in 0..mesh.faces.len() {
        if is_turned[first].is_some() {
            continue;
        }
        is_turned[first] = Some(false);
        let (mut members, mut visited) = (vec![(first, false)], 0);
        while let Some(&(face, turned)) = members.get(visited) {
            visited += 1;
            for neighbour in neighbours[face] {
                let (other, must_turn) = (neighbour.face as usize, turned != neighbour.disagrees);
                match is_turned[other].replace(must_turn) {
                    None => members.push((other, must_turn)),
                    Some(earlier) if earlier != must_turn => return Err(one_sided(mesh, face)),
                    Some(_) => {}
                }
            }
        }
        let most_are_turned = 2 * members.iter().filter(|(_, turned)| *turned).count() > members.len();
        let oriented = |&(face, turned): &(usize, bool)| {
            let [a, b, c] = mesh.faces[face].map(|vertex| mesh.at(vertex));
            if turned == most_are_turned { [a, b, c] } else { [a, c, b] }
        };
        shells.push(members.iter().map(oriented).collect());
    }
    Ok(shells)
}

/// Pairs up the faces at each edge.
///
/// Where solids touch, four or more meet. Files list one solid after another, so each face is paired with the
/// next one that agrees with it.
fn neighbours(mesh: &Mesh) -> Vec<[Neighbour; 3]> {
    let mut neighbours = vec![[Neighbour::default(); 3]; mesh.faces.len()];
    let mut unpaired = Vec::new();
    for at_edge in sides(&mesh.faces).chunk_by(|a, b| a.edge == b.edge) {
        let mut pair = |a: &Side, b: &Side| {
            let disagrees = a.is_forward == b.is_forward;
            neighbours[a.face as usize][usize::from(a.place)] = Neighbour { face: b.face, disagrees };
            neighbours[b.face as usize][usize::from(b.place)] = Neighbour { face: a.face, disagrees };
        };
        for side in at_edge {
            match unpaired.pop_if(|earlier: &mut Side| earlier.is_forward != side.is_forward) {
                Some(earlier) => pair(&earlier, side),
                None => unpaired.push(*side),
            }
        }
        unpaired.as_chunks().0.iter().for_each(|[a, b]| pair(a, b));
        unpaired.clear();
    }
    neighbours
}

fn one_sided(mesh: &Mesh, face: usize) -> CadError {
    let near = position(&mesh.at(mesh.faces[face][0]));
    CadError::new(format!(
        "the surface has no inside and outside: its triangles cannot all face one way near {near}; \
         repair it, or export it as a solid"
    ))
}
