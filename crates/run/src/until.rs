//! Where within a step the test `time.until` came true.

use gtransnet_case::case::output::Columns;

/// With a fixed step there is no tolerance to locate it to, and this one serves.
pub const USUAL_TOLERANCE: f64 = 5e-4;

/// The time to step to in place of a step between two rows, of which only the second meets the test. `None` if that
/// one lies within the tolerance.
pub fn earlier_stop(columns: &Columns, [before, after]: [&[f64]; 2], tolerance: f64) -> Option<f64> {
    let between =
        |share: f64| Vec::from_iter(before.iter().zip(after).map(|(from, to)| from + share * (to - from)));
    let halve = |[low, high]: [f64; 2], _| {
        let middle = (low + high) / 2.0;
        if columns.ends_at(&between(middle)) { [low, middle] } else { [middle, high] }
    };
    let [_, share] = (0..50).fold([0.0, 1.0], halve);
    let (time, leeway) = (between(share)[0], tolerance * after[0]);
    // A little later, so that the test will hold there.
    (after[0] - time > leeway).then_some(time + 0.25 * tolerance * time.max(1e-6 * after[0]))
}
