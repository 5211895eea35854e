//! Equipartition: under thermal noise each wave comes to hold the energy kT/2.

use std::f64::consts::PI;

use anyhow::{Context, Result};
use gtransnet::Equation::{AllenCahn, CahnHilliard};
use gtransnet::ndarray::{Array1, Array2};

use super::Trial;
use super::frame::{Dice, Frame};
use super::units::{Stated, Units};

/// By dimension, the side of the box in cutoffs, which are the unit of length. A solid with as many waves takes five minutes.
const SIDES: [usize; 2] = [3000, 80];
/// The field is looked at so many times. The mean energy then scatters by about half a per cent.
const LOOKS: u32 = 200;

/// The waves with wavenumbers up to one, in a closed box.
pub fn equipartition(dice: &mut Dice) -> Result<Trial> {
    let (dimension, equation) = (dice.one_of(&[1, 2, 2, 2]), dice.one_of(&[AllenCahn, CahnHilliard]));
    let frame = Frame::new(dice, dimension, false);
    let (units, side) = (Units::new(dice, frame), SIDES[dimension - 1]);
    let (energy, kappa, length) = (dice.decades(1e-8, 1e2), dice.decades(0.5, 3.0), side as f64);
    let field = Stated {
        gradient: vec![("a", kappa.to_string())],
        thermal: Some([energy, 1.0]),
        ..Stated::new("a", equation, 0)
    };
    let (system, pause) = (units.system("a^2 / 2", &[field]), 1.5 / (1.0 + kappa));
    let mut problem = units.problem(frame.cuboid([length; 3])?, &system, pause * f64::from(LOOKS), &[])?;
    problem.seed = dice.uniform(1.0, 1e6) as u64;

    let (nodes, waves) = (3 * side / 2, (length / PI) as usize + 1);
    let middle = move |node: usize| (node as f64 + 0.5) / nodes as f64;
    let along = |index: usize, count: usize, axis: usize| index / count.pow(axis as u32) % count;
    let points = (0..nodes.pow(dimension as u32))
        .flat_map(|node| frame.world([0, 1, 2].map(|axis| length * middle(along(node, nodes, axis)))));
    let points = Array1::from_iter(points).into_shape_with_order((nodes.pow(dimension as u32), dimension))?;
    // Each column is a cosine whose square has the integral one, times the weight of a node.
    let cosines = Array2::from_shape_fn((nodes, waves), |(node, wave)| {
        (PI * wave as f64 * middle(node)).cos() * (if wave == 0 { length } else { 2.0 * length }).sqrt()
            / nodes as f64
    });
    Ok(Trial::new(format!("{}, {}", frame.describe(), equation.name()), problem, move |run| {
        let (mut found, mut expected) = (0.0, 0.0);
        for time in (1..=LOOKS).map(|look| pause * f64::from(look)) {
            run.advance_to(time * frame.time)?;
            let mut amplitudes =
                run.field_named("run_a").context("no field")?.values(points.view())? / units.of_field("a");
            for _ in 0..dimension {
                let others = amplitudes.len() / nodes;
                amplitudes =
                    amplitudes.to_shape((others, nodes))?.dot(&cosines).t().iter().copied().collect();
            }
            for (wave, amplitude) in amplitudes.iter().enumerate() {
                let wavenumbers = [0, 1, 2].map(|axis| PI * along(wave, waves, axis) as f64 / length);
                let square: f64 = wavenumbers.iter().map(|k| k * k).sum();
                let stiffness = 1.0 + kappa * square;
                let rate = stiffness * if equation == CahnHilliard { square } else { 1.0 };
                // Noise that is linear between its nodes falls off so towards its cutoff.
                let falling = |&k: &f64| if k > 0.0 { ((k / 2.0).sin() / (k / 2.0)).powi(4) } else { 1.0 };
                if square <= 1.0 {
                    found += stiffness * amplitude * amplitude;
                    expected += energy
                        * wavenumbers.iter().map(falling).product::<f64>()
                        * -(-2.0 * rate * time).exp_m1();
                }
            }
        }
        Ok(found / expected - 1.0)
    }))
}
