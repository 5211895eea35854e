//! Which stills the animation shows.

use gtransnet_case::store::checkpoint::Checkpoint;

/// Values within this share of the colour range look alike.
const FAINT: f64 = 0.15;

/// The time before which every frame would look as blank as the first, while faint noise grows. Those between are
/// left out. It is zero if the first frame shows a pattern, or if none does.
pub fn blank_until(checkpoint: &Checkpoint, range: [f64; 2]) -> f64 {
    let [times, min, max] = ["time", "min", "max"].map(|name| checkpoint.column(name));
    first_visible(&min, &max, range).map_or(0.0, |row| times[row])
}

/// The first row by which u has spanned enough to be seen. A uniform u that rises is a change of colour too.
fn first_visible(min: &[f64], max: &[f64], [low, high]: [f64; 2]) -> Option<usize> {
    let (mut least, mut most) = (f64::MAX, f64::MIN);
    min.iter().zip(max).position(|(&min, &max)| {
        (least, most) = (least.min(min), most.max(max));
        most - least >= FAINT * (high - low)
    })
}

#[test]
fn growing_noise_and_a_rising_mean_both_end_the_blank() {
    let first = |min: &[f64], max: &[f64]| first_visible(min, max, [-1.0, 1.0]);
    assert_eq!(first(&[-0.05, -0.02, -0.2, -0.9], &[0.05, 0.02, 0.2, 0.9]), Some(2));
    assert_eq!(first(&[-0.9, -0.8, -0.5], &[-0.9, -0.8, -0.5]), Some(2));
    assert_eq!([first(&[-1.0, 0.0], &[1.0, 0.0]), first(&[0.0; 2], &[0.01; 2])], [Some(0), None]);
}
