//! A square of one phase relaxes to the disk of the same area.

use std::f64::consts::{FRAC_2_SQRT_PI, TAU};

use anyhow::Result;
use experiments::dynamics;
use experiments::paper::shape_relaxation::cases;
use experiments::{Options, Page, largest};
use gtransnet_output::Field;

/// The radius of the disk with the square's area.
const RADIUS: f64 = FRAC_2_SQRT_PI / 4.0;

/// How far the interface lies from the steady circle, at most.
fn distance_from_circle(field: &Field) -> f64 {
    largest(dynamics::interface_points(field).iter().map(|x| ((x[0] - 0.5).hypot(x[1] - 0.5) - RADIUS).abs()))
}

fn present(options: &Options, page: &mut Page) -> Result<()> {
    page.text("u starts as 1 in [0.25, 0.75]² and −1 in the rest of the unit square. D = 0.05 and κ = 2.");
    let cases = cases(options)?;
    let runs = dynamics::report(&cases, options, page)?;

    let angles = (0..=360).map(|degree| TAU * f64::from(degree) / 360.0);
    let circle = angles.map(|angle| [0.5 + RADIUS * angle.cos(), 0.5 + RADIUS * angle.sin()]);
    let panels = runs.iter().flat_map(|run| run.panels()).map(|panel| panel.overlay(circle.clone()));
    let caption =
        "The phase variable. The dashed circle, of radius 1/(2√π), has the area of the initial square.";
    page.fields("snapshots", caption, &dynamics::snapshots(3, [-1.0, 1.0], panels))?;
    dynamics::mass_and_energy(&runs, page)?;

    for run in &runs {
        let claim =
            format!("{}: the interface ends on the circle: largest distance over the radius", run.case.label);
        page.at_most(claim, distance_from_circle(&run.fields[2]) / RADIUS, 0.05);
    }
    let [wide, thin] = [&runs[0].fields[1], &runs[1].fields[0]].map(distance_from_circle);
    page.claim(
        "The circle forms sooner with the wider interface: largest distance from it at t = 0.5",
        "less for ε = 0.02 than for 0.01",
        format!("{wide:.4} and {thin:.4}"),
        wide < thin,
    );
    page.departure(
        "Some of the 150² cell centres lie exactly on the square's edge, and get the value 0. Counting them in \
         or out would shift the mass by 0.013 and the energy by 1.5%.",
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    dynamics::main(env!("CARGO_BIN_NAME"), cases, present)
}
