//! The mass of each body, which a stored run gets back when its fields have to be fitted on other tiles.
//!
//! A body's row holds the measure of its largest piece, a point of that piece, its own measure, and its mass for each field.

use gtransnet_stepping::State;

use super::FieldSpace;

/// Where the point and the body's measure stand in a row.
const POINT: usize = 1;
const MEASURE: usize = 4;
/// A body on the new tiles is taken for the stored ones within it if their measures agree to this share.
const SAME_MEASURE: f64 = 0.01;

/// A row after another, in the caller's units; none if there is only one body. All ranks get them all.
pub(crate) fn masses_of_bodies(fields: &[FieldSpace], state: &State) -> Vec<f64> {
    let (body_of, count @ 2..) = fields[0].layout().bodies() else { return Vec::new() };
    rows(fields, state, (&body_of, count))
}

fn rows(fields: &[FieldSpace], state: &State, (body_of, count): (&[usize], usize)) -> Vec<f64> {
    let (space, width) = (&fields[0].space, MEASURE + 1 + fields.len());
    let (mut rows, unit) = (vec![0.0; count * width], fields[0].measure_of_all() / fields[0].volume);
    let join = |row: &mut [f64], other: &[f64]| {
        if other[0] > row[0] {
            row[..MEASURE].copy_from_slice(&other[..MEASURE]);
        }
        row.iter_mut().zip(other).skip(MEASURE).for_each(|(sum, term)| *sum += term);
    };
    for (piece, (&body, measure)) in body_of.iter().zip(space.measures().map(|own| unit * own)).enumerate() {
        let masses = fields
            .iter()
            .zip(state.fields())
            .map(|(field, own)| measure * field.units.unit * own.u[piece * space.width]);
        let own = [measure].into_iter().chain(space.layout.point_in(piece)).chain([measure]).chain(masses);
        join(&mut rows[body * width..][..width], &Vec::from_iter(own));
    }
    space.ranks().combine(rows, |ours, theirs| {
        ours.chunks_exact_mut(width)
            .zip(theirs.chunks_exact(width))
            .for_each(|(row, other)| join(row, other));
    })
}

/// Adds to each body the constants that give it its `stored` masses.
pub(crate) fn with_masses_of_bodies(fields: &[FieldSpace], state: State, stored: &[f64]) -> State {
    if stored.is_empty() {
        return state;
    }
    let (layout, width) = (fields[0].layout(), MEASURE + 1 + fields.len());
    let (body_of, count) = layout.bodies();
    let body_at = |row: &[f64]| {
        layout
            .piece_holding(std::array::from_fn(|axis| row[POINT + axis]))
            .map_or(-1.0, |piece| body_of[piece] as f64)
    };
    let bodies = layout.ranks.combine(stored.chunks_exact(width).map(body_at).collect(), |ours, theirs| {
        ours.iter_mut().zip(theirs).for_each(|(our, their)| *our = our.max(their));
    });
    let (found, mut due) = (rows(fields, &state, (&body_of, count)), vec![0.0; count * width]);
    for (row, body) in stored.chunks_exact(width).zip(bodies).filter(|own| own.1 >= 0.0) {
        due[body as usize * width..].iter_mut().zip(row).for_each(|(sum, term)| *sum += term);
    }
    let of_field = |(number, (field, mut state)): (usize, (&FieldSpace, State))| {
        for (mean, body) in state.u.iter_mut().step_by(field.space.width).zip(&body_of) {
            let [found, due] = [&found, &due].map(|all| &all[body * width + MEASURE..]);
            if (due[0] / found[0] - 1.0).abs() < SAME_MEASURE {
                *mean += (due[1 + number] - found[1 + number]) / (found[0] * field.units.unit);
            }
        }
        let time = state.summary.time;
        field.summarise(&mut state, time);
        state
    };
    State::of_fields(fields.iter().zip(state.into_fields()).enumerate().map(of_field).collect())
}
