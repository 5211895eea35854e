//! Disks and balls.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use crate::counts::density_for;
use crate::cut::{Cell, Chord, Lines, Place, Share, intersection};
use crate::gauss::gauss;
use crate::shape::{Bounds, Shape, check_dimension, check_finite, check_scale};
use crate::{Boundary, GeometryError, Quadrature};

/// The golden angle: successive turns by it never line up.
const TWIST: f64 = 2.399_963_229_728_653;

pub(crate) struct Ball {
    centre: Vec<f64>,
    radius: f64,
    bounds: Bounds,
    reach: f64,
}

/// Equally spaced points on a circle about the z axis of the unit ball.
struct Ring {
    radius: f64,
    height: f64,
    weight: f64,
    points: usize,
}

/// The degree at which the expansion of a wave of this wavenumber on [−1, 1] has died away.
fn degree(wavenumber: f64) -> f64 {
    wavenumber + 3.0 * wavenumber.cbrt() + 1.0
}

impl Ring {
    fn new(radius: f64, height: f64, weight: f64, wavenumber: f64) -> Self {
        // An even number keeps the symmetry x → −x, on which the radial rules rely.
        Self { radius, height, weight, points: 2 * (degree(wavenumber * radius) / 2.0).ceil() as usize }
    }
}

/// Averages over circles are even in r, so Gauss points in r² need only a quarter of the degree.
fn disk_rings(wavenumber: f64) -> Vec<Ring> {
    let radial = gauss((degree(wavenumber) / 4.0).ceil() as usize);
    radial.into_iter().map(|(square, w)| Ring::new(square.sqrt(), 0.0, PI * w, wavenumber)).collect()
}

/// Shells at the positive Gauss points of a diameter, each with rings at Gauss points in height.
fn ball_rings(wavenumber: f64) -> Vec<Ring> {
    let shells = ((degree(wavenumber) + 2.0) / 4.0).ceil().max(2.0) as usize;
    let mut rings = Vec::new();
    for &(x, radial_weight) in &gauss(2 * shells)[shells..] {
        let r = 2.0 * x - 1.0;
        for (y, polar_weight) in gauss((degree(wavenumber * r) / 2.0).ceil() as usize) {
            let cosine = 2.0 * y - 1.0;
            let weight = 8.0 * PI * r * r * radial_weight * polar_weight;
            rings.push(Ring::new(r * (1.0 - cosine * cosine).sqrt(), r * cosine, weight, wavenumber));
        }
    }
    rings
}

impl Ball {
    pub fn new(centre: &[f64], radius: f64) -> Result<Self, GeometryError> {
        check_dimension("the centre of a ball", 2, centre.len())?;
        check_finite("the centre", centre)?;
        check_finite("the radius", &[radius])?;
        if radius <= 0.0 {
            return Err(GeometryError::Radius { radius });
        }
        check_scale(radius, centre.iter().copied().fold(0.0, f64::hypot))?;
        let corner = |shift: f64| centre.iter().map(|x| x + shift).collect::<Vec<_>>();
        let bounds = Bounds::new(&corner(-radius), &corner(radius))?;
        Ok(Self { centre: centre.to_vec(), radius, reach: radius + bounds.tolerance(), bounds })
    }

    fn is_disk(&self) -> bool {
        self.centre.len() == 2
    }

    /// Maps a point of the unit ball to this one.
    fn place(&self, unit: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| self.centre.get(axis).map_or(0.0, |x| x + self.radius * unit[axis]))
    }
}

fn cylindrical(radius: f64, angle: f64, height: f64) -> [f64; 3] {
    [radius * angle.cos(), radius * angle.sin(), height]
}

impl Lines for Ball {
    fn chords(&self, point: Place, axis: usize, range: Chord) -> Vec<Chord> {
        let others = self.centre.iter().enumerate().filter(|(other, _)| *other != axis);
        let off_centre: f64 = others.map(|(other, centre)| (point[other] - centre).powi(2)).sum();
        let half = (self.radius.powi(2) - off_centre).max(0.0).sqrt();
        intersection(&[[self.centre[axis] - half, self.centre[axis] + half]], &[range])
    }

    fn within(self: Arc<Self>, cell: &Cell) -> Share {
        let (mut nearest, mut farthest) = (0.0_f64, 0.0_f64);
        for (axis, centre) in self.centre.iter().enumerate() {
            let (below, above) = (cell.min[axis] - centre, centre - cell.max[axis]);
            nearest = nearest.hypot(below.max(above).max(0.0));
            farthest = farthest.hypot(below.min(above));
        }
        match () {
            () if nearest >= self.radius => Share::Nothing,
            () if farthest < self.radius => Share::All,
            () => Share::Some(self),
        }
    }
}

impl Shape for Ball {
    fn name(&self) -> &'static str {
        "ball"
    }

    fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    fn contains(&self, point: &[f64]) -> bool {
        point.iter().zip(&self.centre).map(|(x, c)| (x - c).powi(2)).sum::<f64>() <= self.reach.powi(2)
    }

    fn measure(&self) -> f64 {
        self.boundary_measure() * self.radius / self.centre.len() as f64
    }

    fn boundary_measure(&self) -> f64 {
        if self.is_disk() { TAU * self.radius } else { 2.0 * TAU * self.radius.powi(2) }
    }

    fn covering_ball(&self) -> (Vec<f64>, f64) {
        (self.centre.clone(), self.radius)
    }

    fn quadrature(&self, count: usize) -> Result<Quadrature, GeometryError> {
        let rings = if self.is_disk() { disk_rings } else { ball_rings };
        let wavenumber = density_for(count, 1e5, |k| rings(k).iter().map(|ring| ring.points).sum());
        let volume = self.radius.powi(self.centre.len() as i32);
        let nodes = rings(wavenumber).into_iter().flat_map(|ring| {
            let n = ring.points as f64;
            (0..ring.points).map(move |i| {
                let unit = cylindrical(ring.radius, TAU * (i as f64 + 0.5) / n, ring.height);
                (self.place(unit), volume * ring.weight / n)
            })
        });
        Ok(Quadrature::new(self.centre.len(), nodes))
    }

    fn boundary(&self, count: usize) -> Boundary {
        let normals = (0..count).map(|i| {
            if self.is_disk() {
                return cylindrical(1.0, TAU * i as f64 / count as f64, 0.0);
            }
            let height = (2 * i + 1) as f64 / count as f64 - 1.0;
            cylindrical((1.0 - height * height).sqrt(), TWIST * i as f64, height)
        });
        Boundary::new(self.centre.len(), normals.map(|normal| (self.place(normal), normal)))
    }

    fn outlines(&self) -> Vec<Vec<[f64; 2]>> {
        const SIDES: usize = 720;
        let corner = |i: usize| self.place(cylindrical(1.0, TAU * (i % SIDES) as f64 / SIDES as f64, 0.0));
        vec![(0..=SIDES).map(corner).map(|[x, y, _]| [x, y]).collect()]
    }
}
