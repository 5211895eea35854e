//! What the driver knows of the times at which the terms change.

use gtransnet_geometry::cut::Cell;
use gtransnet_model::{Model, Timetable};

use crate::Guidance;

/// Whether a time is a later one but for rounding. A step between them would leave only noise to extrapolate.
pub(super) fn is_same_time(time: f64, later: f64) -> bool {
    later - time < Timetable::ROUNDING * later
}

/// Without a plan the domain and the range of u are not known, and units of one stand for them.
pub(super) fn timetable(model: &Model, guidance: &Guidance) -> Timetable {
    let [low, high] = guidance.range;
    let leeway = [high - low, high.abs(), 1.0].into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
    let extent = guidance.extent.unwrap_or(Cell { min: [-1.0; 3], max: [1.0; 3] });
    Timetable::new(
        model.formulas(),
        &extent,
        model.potential().bounds().unwrap_or([low - leeway, high + leeway]),
        leeway * guidance.usual_curvature.max(f64::MIN_POSITIVE),
    )
}
