//! Where one ring ends and the next begins, in a file that lists all its vertices in a row.

use super::build;
use crate::case::rings::{Cuts, Ring};
use crate::console::warn;

/// The ways to cut what was given into more rings than it surely has, the finest first.
fn possible_cuts(given: &Ring) -> Vec<Vec<Ring>> {
    let fewest = given.cut(Cuts::Certain).len();
    let is_possible =
        |rings: &Vec<Ring>| rings.len() > fewest && rings.iter().all(|ring| ring.vertices.len() >= 3);
    [Cuts::Breaks, Cuts::Closures].into_iter().map(|cuts| given.cut(cuts)).filter(is_possible).collect()
}

/// The rings of the outline's file. A blank line may also be a stray one, and two halves of an outline would pass
/// for two bodies. So it cuts if that gives one body with holes, and otherwise only if it must.
pub fn outline_and_holes(given: &Ring) -> Vec<Ring> {
    let (uncut, cuts) = (given.cut(Cuts::Certain), possible_cuts(given));
    let (Some(finest), Some(file)) = (cuts.first(), &given.file) else { return uncut };
    let bodies = |rings: &[Ring]| build(rings).ok().map(|polygon| polygon.domain.pieces());
    let sound: Vec<(&Vec<Ring>, usize)> =
        cuts.iter().filter_map(|rings| Some((rings, bodies(rings)?))).collect();
    let with_holes = sound.iter().find(|(_, bodies)| *bodies == 1);
    let Some(&(rings, _)) = with_holes.or(sound.last()) else {
        return if bodies(&uncut).is_some() { uncut } else { finest.clone() };
    };
    let Some(bodies_uncut) = bodies(&uncut) else { return rings.clone() };
    let same_as_uncut =
        rings.iter().zip(&uncut).take_while(|(a, b)| a.vertices.len() == b.vertices.len()).count();
    let (file, line) = (file.display(), rings[(same_as_uncut + 1).min(rings.len() - 1)].first_line());
    if bodies(rings) == Some(bodies_uncut) {
        warn(format_args!(
            "{file}:{line}: a new ring is taken to start here, which makes a hole; \
             if the outline goes on, remove the break above this line"
        ));
        return rings.clone();
    }
    warn(format_args!(
        "{file}:{line}: the outline is taken to go on here; if a new one starts, end each with its first vertex"
    ));
    uncut
}

/// The holes in one entry of `holes`. Two halves of a hole would pass for two holes, so it is cut only if it must be.
pub fn separate_holes(given: &Ring) -> Vec<Ring> {
    let uncut = given.cut(Cuts::Certain);
    let cuts = possible_cuts(given);
    let (Some(finest), Some(file)) = (cuts.first(), &given.file) else { return uncut };
    if uncut.iter().any(|ring| build(std::slice::from_ref(ring)).is_err()) {
        return finest.clone();
    }
    let (file, line) = (file.display(), finest[1].first_line());
    warn(format_args!(
        "{file}:{line}: the hole is taken to go on here; if a new one starts, end each with its first vertex"
    ));
    uncut
}
