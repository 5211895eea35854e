//! The picture of the example `porous`: overlapping elliptical grains in black, and the pores between them in white.

use std::f64::consts::PI;

const WIDTH: u32 = 360;
const HEIGHT: u32 = 240;
const GRAINS: u32 = 70;

fn is_in_grain(grain: u32, [x, y]: [f64; 2]) -> bool {
    // The fractional parts of n²√p scatter as if at random, and are the same on every machine.
    let [right, up, turn, length, width] =
        [2.0, 3.0, 5.0, 7.0, 11.0].map(|prime: f64| (f64::from(grain * grain) * prime.sqrt()).fract());
    let (dx, dy) = (x - right * f64::from(WIDTH), y - up * f64::from(HEIGHT));
    let (sin, cos) = (PI * turn).sin_cos();
    let (along, across) = (dx * cos + dy * sin, dy * cos - dx * sin);
    (along / (12.0 + 12.0 * length)).powi(2) + (across / (8.0 + 6.0 * width)).powi(2) < 1.0
}

pub fn png() -> Vec<u8> {
    let centres = (0..HEIGHT).flat_map(|y| (0..WIDTH).map(move |x| [x, y].map(|i| f64::from(i) + 0.5)));
    let grey = |centre| if (1..=GRAINS).any(|grain| is_in_grain(grain, centre)) { 0 } else { 255 };
    let (pixels, mut bytes) = (Vec::from_iter(centres.map(grey)), Vec::new());
    (png::Encoder::new(&mut bytes, WIDTH, HEIGHT).write_header())
        .and_then(|mut writer| writer.write_image_data(&pixels))
        .expect("writing to memory cannot fail");
    bytes
}
