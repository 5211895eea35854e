//! Implicit shapes in 2D.

use super::Place;
use super::contour::Plane;
use super::gap::narrowest;
use super::grid::Grid;
use crate::GeometryError;
use crate::planar::{Planar, Region, SAG, Wall, perimeter, signed_area};
use crate::vector::{Point, along};

fn lift([x, y]: Point) -> Place {
    [x, y, 0.0]
}

fn flatten([x, y, _]: Place) -> Point {
    [x, y]
}

pub(crate) fn level_set(grid: Grid) -> Result<Planar<Grid>, GeometryError> {
    let mut rings = Plane { grid: &grid, axis: 2, level: 0.0, zoom: 1 }.rings(SAG);
    // The grid breaks a sharp tip or a thin slit into specks, which are neither pieces nor holes.
    rings.retain(|ring| {
        let in_cells: Vec<Point> =
            ring.iter().map(|p| [0, 1].map(|axis| p[axis] / grid.cell_side(axis))).collect();
        signed_area(&in_cells).abs() > 0.45 * perimeter(&in_cells)
    });
    let region = Region::new(rings);
    if region.area <= 0.0 {
        return Err(GeometryError::Unresolved { what: "the implicit shape" });
    }
    let mut places = grid.extremes();
    places.extend(region.rings.iter().flat_map(|ring| ring.iter().step_by(2)).map(|&point| lift(point)));
    Ok(Planar { frame: grid.field.frame.clone(), bounds: grid.bounds(&places)?, region, wall: grid })
}

impl Wall for Grid {
    fn name(&self) -> &'static str {
        "implicit"
    }

    fn contains(&self, _region: &Region, point: Point) -> bool {
        self.contains(lift(point))
    }

    fn points(&self, region: &Region, count: usize) -> Vec<(Point, Point)> {
        let onto_wall = |(point, outward): (Point, Point)| {
            let brackets =
                [4.0, 64.0, 1024.0].map(|sags| [-sags, sags].map(|t| lift(along(point, outward, t * SAG))));
            let [inside, outside] =
                brackets.into_iter().find(|&[a, b]| self.field.is_inside(a) && !self.field.is_inside(b))?;
            let place = self.field.wall(inside, outside);
            Some((flatten(place), flatten(self.field.normal(place, lift(outward)))))
        };
        region.spread(count).into_iter().filter_map(onto_wall).collect()
    }

    fn hidden_gap(&self, within: f64) -> Option<(f64, Point)> {
        // The rings show whatever is wider than two cells.
        let thin = narrowest(self, within).filter(|gap| gap.0 < 2.0 / self.cells as f64);
        thin.map(|(width, at)| (width, flatten(at)))
    }
}
