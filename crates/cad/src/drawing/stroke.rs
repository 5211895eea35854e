//! Lines, arcs and splines, one after another.

pub type Point = [f64; 2];

pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// The map from (s, t) to `origin + s axes[0] + t axes[1]`.
#[derive(Clone, Copy)]
pub struct Affine {
    pub axes: [Point; 2],
    pub origin: Point,
}

impl Affine {
    pub const IDENTITY: Self = Self::scaling([1.0, 1.0]);

    pub const fn scaling([x, y]: Point) -> Self {
        Self { axes: [[x, 0.0], [0.0, y]], origin: [0.0; 2] }
    }

    pub fn shift(origin: Point) -> Self {
        Self { origin, ..Self::IDENTITY }
    }

    pub fn rotation(degrees: f64) -> Self {
        let (sin, cos) = degrees.to_radians().sin_cos();
        Self { axes: [[cos, sin], [-sin, cos]], origin: [0.0; 2] }
    }

    pub fn apply(&self, [s, t]: Point) -> Point {
        [0, 1].map(|axis| self.origin[axis] + s * self.axes[0][axis] + t * self.axes[1][axis])
    }

    /// The map that applies `inner` first, and then this one.
    pub fn after(&self, inner: Self) -> Self {
        let linear = Self { origin: [0.0; 2], ..*self };
        Self { axes: inner.axes.map(|axis| linear.apply(axis)), origin: self.apply(inner.origin) }
    }
}

/// One polynomial or rational stretch of a spline of degree p, between the two middle knots.
pub struct Span {
    /// The 2p knots that act on it.
    pub knots: Vec<f64>,
    /// Its p + 1 control points, each with its weight.
    pub controls: Vec<(Point, f64)>,
}

impl Span {
    pub fn bezier(controls: &[Point]) -> Self {
        let degree = controls.len() - 1;
        let knots = [vec![0.0; degree], vec![1.0; degree]].concat();
        Self { knots, controls: controls.iter().map(|&point| (point, 1.0)).collect() }
    }

    /// The point a share of the way through the span, by de Boor's algorithm.
    pub fn at(&self, share: f64) -> Point {
        let (degree, knots) = (self.controls.len() - 1, &self.knots);
        let t = knots[degree - 1] + share * (knots[degree] - knots[degree - 1]);
        let mut points: Vec<[f64; 3]> = self.controls.iter().map(|&([x, y], w)| [w * x, w * y, w]).collect();
        for level in 1..=degree {
            for j in (level..=degree).rev() {
                let blend = (t - knots[j - 1]) / (knots[j + degree - level] - knots[j - 1]);
                points[j] = [0, 1, 2].map(|i| (1.0 - blend) * points[j - 1][i] + blend * points[j][i]);
            }
        }
        let [x, y, weight] = points[degree];
        [x / weight, y / weight]
    }
}

/// The way that a segment takes to its end.
pub enum Course {
    Straight,
    /// The image of the unit circle from the angle `start` on through `sweep`, in radians.
    Arc {
        ellipse: Affine,
        start: f64,
        sweep: f64,
    },
    Spline(Span),
}

impl Course {
    /// The point a share of the way along a curve. A straight course has none of its own.
    pub fn at(&self, share: f64) -> Option<Point> {
        match self {
            Self::Straight => None,
            Self::Arc { ellipse, start, sweep } => {
                let (sin, cos) = (start + share * sweep).sin_cos();
                Some(ellipse.apply([cos, sin]))
            }
            Self::Spline(span) => Some(span.at(share)),
        }
    }
}

/// What a pen draws without being lifted.
pub struct Stroke {
    pub start: Point,
    /// The course and end of each segment.
    pub segments: Vec<(Course, Point)>,
    /// The line of the file that draws it.
    pub line: usize,
}

impl Stroke {
    pub fn new(start: Point, line: usize) -> Self {
        Self { start, segments: Vec::new(), line }
    }

    /// A stroke of curves that follow one another.
    pub fn along(curves: impl IntoIterator<Item = Course>, line: usize) -> Self {
        let with_end = |curve: Course| curve.at(1.0).map(|end| (curve, end));
        let segments: Vec<(Course, Point)> = curves.into_iter().filter_map(with_end).collect();
        let start = segments.first().and_then(|(curve, _)| curve.at(0.0)).unwrap_or_default();
        Self { segments, ..Self::new(start, line) }
    }

    /// A whole ellipse, as the image of the unit circle.
    pub fn around(ellipse: Affine, line: usize) -> Self {
        let start = ellipse.apply([1.0, 0.0]);
        let turn = Course::Arc { ellipse, start: 0.0, sweep: std::f64::consts::TAU };
        Self { segments: vec![(turn, start)], ..Self::new(start, line) }
    }

    pub fn end(&self) -> Point {
        self.segments.last().map_or(self.start, |(_, end)| *end)
    }

    pub fn line_to(&mut self, end: Point) {
        self.segments.push((Course::Straight, end));
    }

    /// Adds an arc that turns anticlockwise through `sweep`. It is circular before `stretch` is applied to it.
    pub fn arc_to(&mut self, end: Point, sweep: f64, stretch: Affine) {
        // Rounding in the far centre of so flat an arc would exceed its height.
        if sweep.abs() < 1e-7 {
            return self.line_to(end);
        }
        let [first, second] = stretch.axes;
        let chord = minus(end, self.end());
        let [x, y] = [cross(chord, second), cross(first, chord)].map(|part| part / cross(first, second));
        let to_the_left = 0.5 / (sweep / 2.0).tan();
        let centre = [x / 2.0 - to_the_left * y, y / 2.0 + to_the_left * x];
        let radius = centre[0].hypot(centre[1]);
        let circle = Affine { origin: centre, ..Affine::scaling([radius; 2]) };
        let ellipse = Affine { origin: self.end(), ..stretch }.after(circle);
        self.segments.push((Course::Arc { ellipse, start: (-centre[1]).atan2(-centre[0]), sweep }, end));
    }

    pub fn transform(&mut self, map: Affine) {
        self.start = map.apply(self.start);
        for (course, end) in &mut self.segments {
            *end = map.apply(*end);
            match course {
                Course::Straight => {}
                Course::Arc { ellipse, .. } => *ellipse = map.after(*ellipse),
                Course::Spline(span) => span.controls.iter_mut().for_each(|(at, _)| *at = map.apply(*at)),
            }
        }
    }
}
