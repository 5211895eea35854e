//! The part of the example `gear`: a helical gear with a bore, in millimetres.

use std::f64::consts::TAU;

const TEETH: u32 = 8;
const PITCH_RADIUS: f64 = 16.0;
const TOOTH_HEIGHT: f64 = 2.5;
const BORE_RADIUS: f64 = 6.0;
const THICKNESS: f64 = 10.0;
/// The angle by which the top is turned against the bottom.
const TWIST: f64 = TAU / 16.0;

/// The rows of triangles around the axis, and up the rim or the bore.
const SECTORS: u32 = 16 * TEETH;
const LAYERS: u32 = 8;

/// A section through the axis cuts the gear in a loop: up the rim, across the top, down the bore and back.
const LOOP_LENGTH: u32 = 2 * (LAYERS + 1);

/// The vertex at a place of the loop of a sector. Both wrap around, which closes the surface.
fn vertex(sector: u32, place: u32) -> [f32; 3] {
    let (angle, place) = (TAU * f64::from(sector % SECTORS) / f64::from(SECTORS), place % LOOP_LENGTH);
    let (radius, layer) = if place <= LAYERS {
        (PITCH_RADIUS + TOOTH_HEIGHT * (f64::from(TEETH) * angle).cos(), place)
    } else {
        (BORE_RADIUS, LOOP_LENGTH - 1 - place)
    };
    let height = f64::from(layer) / f64::from(LAYERS);
    let (sin, cos) = (angle + TWIST * height).sin_cos();
    [radius * cos, radius * sin, THICKNESS * height].map(|x| x as f32)
}

/// The gear as a binary STL file. Its normals are left zero, which tells a reader to work them out.
pub fn stl() -> Vec<u8> {
    let mut bytes = format!("{:80}", "A helical gear, from gtransnet").into_bytes();
    bytes.extend((2 * SECTORS * LOOP_LENGTH).to_le_bytes());
    for sector in 0..SECTORS {
        for place in 0..LOOP_LENGTH {
            let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| vertex(sector + i, place + j));
            for normal_and_corners in [[[0.0; 3], a, b, c], [[0.0; 3], a, c, d]] {
                bytes.extend(normal_and_corners.as_flattened().iter().flat_map(|x| x.to_le_bytes()));
                bytes.extend([0; 2]);
            }
        }
    }
    bytes
}
