//! The colours of every figure.

use std::sync::LazyLock;

pub type Rgb = [u8; 3];

pub const WHITE: Rgb = [255; 3];
pub const INK: Rgb = [0; 3];
pub const GRID: Rgb = [228; 3];
pub const MUTED: Rgb = [130; 3];
/// The outside of a porous domain.
pub const GRAIN: Rgb = [190; 3];
/// Stands for a value that is not a number.
pub const MISSING: Rgb = [160; 3];

/// Okabe and Ito's colours, which stay distinct with colour blindness, without their faint yellow.
pub const SERIES: [Rgb; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], INK];

/// Blue through white to red: ColorBrewer's RdBu, without the ends that print almost black.
pub static DIVERGING: LazyLock<[Rgb; 256]> = LazyLock::new(|| {
    std::array::from_fn(|level| {
        colorous::RED_BLUE.eval_continuous(0.93 - 0.86 * level as f64 / 255.0).as_array()
    })
});

/// The colour of a part of the wall. The first six stand out from the colour map and from one another.
pub fn part(index: usize) -> Rgb {
    const FIRST: [Rgb; 6] =
        [[0, 158, 90], [240, 160, 0], [140, 50, 200], [30; 3], [0, 200, 220], [255, 100, 200]];
    // Steps of the golden ratio never come back to a hue.
    let further = || colorous::SINEBOW.eval_continuous((0.618_034 * index as f64).fract()).as_array();
    FIRST.get(index).copied().unwrap_or_else(|| mix(further(), INK, 0.3))
}

/// The fields of a mixture have so many colours, which then repeat.
pub const COMPONENTS: usize = 14;

/// The colour of one of those. The first six are those of the curves, and the rest lie between them.
pub fn component(index: usize) -> Rgb {
    const FURTHER: [Rgb; COMPONENTS - 6] = [
        [110, 60, 160],
        [140, 170, 40],
        [150, 30, 70],
        [20, 90, 90],
        [240, 215, 60],
        [130, 90, 50],
        [40, 50, 130],
        [240, 130, 120],
    ];
    (index % COMPONENTS).checked_sub(6).map_or_else(|| SERIES[index % COMPONENTS], |further| FURTHER[further])
}

pub fn mix(from: Rgb, to: Rgb, fraction: f32) -> Rgb {
    std::array::from_fn(|i| {
        (f32::from(from[i]) + fraction * (f32::from(to[i]) - f32::from(from[i])) + 0.5) as u8
    })
}

/// The colour of a surface's side that faces lower or higher values, from shadow (0) to highlight (1).
pub fn surface(faces_higher: bool, light: f32) -> Rgb {
    let [shadow, body, highlight] = if faces_higher {
        [[62, 8, 16], [222, 92, 72], [255, 226, 208]]
    } else {
        [[8, 28, 62], [72, 150, 206], [220, 240, 255]]
    };
    if light < 0.7 { mix(shadow, body, light / 0.7) } else { mix(body, highlight, (light - 0.7) / 0.3) }
}
