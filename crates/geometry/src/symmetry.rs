//! Domains that stand for a body of revolution.

use std::f64::consts::PI;

use crate::cut::{Cell, Rule};

/// How a domain is turned about x = 0. Every integral is then over the whole body.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    /// A 2D domain is half the section of a body, with the radius x and the height y.
    Axial,
    /// A line is the radius of a cylinder. Integrals are for a unit of its length.
    Cylindrical,
    /// A line is the radius of a ball.
    Spherical,
}

#[doc(hidden)]
impl Symmetry {
    pub const ALL: [Self; 3] = [Self::Axial, Self::Cylindrical, Self::Spherical];

    /// Its name in a case file.
    pub fn name(self) -> &'static str {
        ["axial", "cylindrical", "spherical"][self as usize]
    }

    /// That of the domains that may have it.
    pub fn dimension(self) -> usize {
        if self == Self::Axial { 2 } else { 1 }
    }
}

/// The circle or sphere that a point of a domain stands for. Its size is `girth` times the point's `weight`.
#[derive(Debug, Clone, Copy)]
pub struct Revolution {
    /// Its dimension, which is zero without a symmetry.
    pub power: usize,
    /// The greatest in the domain.
    radius: f64,
    /// Whether the side on which x is least is the axis, and so no wall.
    pub has_an_axis: bool,
}

/// A side that is within this share of the domain's radius of x = 0 is the axis.
pub(crate) const ON_THE_AXIS: f64 = 1e-7;

impl Revolution {
    pub(crate) fn new(symmetry: Option<Symmetry>, [least, radius]: [f64; 2]) -> Self {
        let power = symmetry.map_or(0, |symmetry| if symmetry == Symmetry::Spherical { 2 } else { 1 });
        Self { power, radius, has_an_axis: power > 0 && least <= ON_THE_AXIS * radius }
    }

    /// The size of the largest.
    pub fn girth(self) -> f64 {
        [1.0, 2.0 * PI * self.radius, 4.0 * PI * self.radius.powi(2)][self.power]
    }

    /// The size of the one at this x, over that of the largest.
    pub fn weight(self, x: f64) -> f64 {
        (x / self.radius).abs().powi(self.power as i32)
    }

    /// A rule in the unit box of a cell, with each point's weight counted in.
    pub fn weigh(self, mut rule: Rule, cell: &Cell) -> Rule {
        for (&unit, weight) in rule.points.iter().zip(&mut rule.weights) {
            *weight *= self.weight(cell.world(unit)[0]);
        }
        rule
    }
}
