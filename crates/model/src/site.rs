//! Where and when a term of the model is evaluated.

/// A place and a time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    /// Axes that the domain lacks hold zero.
    pub place: [f64; 3],
    /// That of the domain.
    pub dimension: usize,
    /// t.
    pub time: f64,
}

impl Site {
    /// The origin at t = 0, which does for terms that depend on u alone.
    pub const ANY: Self = Self { place: [0.0; 3], dimension: 3, time: 0.0 };

    /// This point at this time.
    pub fn new(point: &[f64], time: f64) -> Self {
        let place = std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0));
        Self { place, dimension: point.len().min(3), time }
    }

    /// The coordinates that the domain has.
    pub fn point(&self) -> &[f64] {
        &self.place[..self.dimension]
    }
}

/// Many places at one time.
#[derive(Clone, Copy)]
pub struct Sites<'a> {
    /// Their coordinates along each axis. They may be left out if no term depends on them.
    pub coordinates: &'a [Vec<f64>],
    /// t.
    pub time: f64,
}

impl Sites<'_> {
    /// One of them.
    pub fn get(&self, index: usize) -> Site {
        if self.coordinates.is_empty() {
            return Site { time: self.time, ..Site::ANY };
        }
        let place = std::array::from_fn(|axis| self.coordinates.get(axis).map_or(0.0, |along| along[index]));
        Site { place, dimension: self.coordinates.len(), time: self.time }
    }
}
