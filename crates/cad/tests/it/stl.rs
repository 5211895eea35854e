use gtransnet_cad::CadError;
use gtransnet_cad::stl::{MOST_TRIANGLES, Shell, Triangle, is_binary, read_binary, read_text};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{assert_refused, seeded};

/// A unit cube, facing outward.
fn cube(low: [f64; 3]) -> Vec<Triangle> {
    let corner = |bits: usize| [0, 1, 2].map(|axis| low[axis] + (bits >> axis & 1) as f64);
    let faces = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).map(|face| face.map(corner)).collect()
}

fn binary(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, though binary").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        bytes.extend([0; 12]);
        bytes.extend(triangle.as_flattened().iter().flat_map(|&x| (x as f32).to_le_bytes()));
        bytes.extend([0; 2]);
    }
    bytes
}

fn text(triangles: &[Triangle]) -> String {
    let facet = |triangle: &Triangle| {
        let vertices = triangle.map(|[x, y, z]| format!("  vertex {x:e} {y:e} {z:e}\n")).concat();
        format!("facet normal nan 0 0\n outer loop\n{vertices} endloop\nendfacet\n")
    };
    format!("solid a part\n{}endsolid a part\n", triangles.iter().map(facet).collect::<String>())
}

fn read(bytes: &[u8]) -> Result<Vec<Shell>, CadError> {
    if is_binary(bytes) { read_binary(bytes) } else { read_text(&String::from_utf8_lossy(bytes)) }
}

/// The signed volume of each shell.
fn volumes(bytes: impl AsRef<[u8]>) -> Vec<f64> {
    let cone = |[a, b, c]: &Triangle| {
        (0..3)
            .map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
            .sum::<f64>()
            / 6.0
    };
    let to_four_digits = |volume: f64| (1e4 * volume).round() / 1e4;
    read(bytes.as_ref()).unwrap().iter().map(|shell| to_four_digits(shell.iter().map(cone).sum())).collect()
}

#[test]
fn every_solid_of_a_text_file_is_read() {
    let (first, second) = (text(&cube([0.0; 3])), text(&cube([2.5, 0.0, 0.0])));
    assert_eq!(volumes(format!("{first}\n{}", second.to_uppercase())), [1.0, 1.0]);
    assert_eq!(volumes(second.replace('.', ",").replace(' ', "\t")), [1.0]);
}

#[test]
fn solids_that_share_a_face_or_an_edge_stay_apart() {
    let inside_out = |triangles: Vec<Triangle>| triangles.into_iter().map(|[a, b, c]| [a, c, b]).collect();
    for (other, volume) in [
        (cube([1.0, 0.0, 0.0]), 1.0),
        (cube([1.0, 1.0, 0.0]), 1.0),
        (cube([0.0; 3]), 1.0),
        (inside_out(cube([1.0, 0.0, 0.0])), -1.0),
    ] {
        assert_eq!(volumes(binary(&[cube([0.0; 3]), other].concat())), [1.0, volume]);
    }
}

#[test]
fn seams_and_repeated_triangles_are_mended() {
    let mut split = cube([0.0; 3]);
    let [a, b, c] = split.remove(0);
    let [near, far] = [0.3, 0.8].map(|share| [0, 1, 2].map(|i| a[i] + share * (b[i] - a[i])));
    split.extend([[a, near, c], [near, far, c], [far, b, c], [a, a, b]]);
    assert_eq!(volumes(binary(&split)), [1.0]);
    let whole = cube([0.0; 3]);
    assert_eq!(volumes(binary(&[&whole, &whole[..3]].concat())), [1.0]);
}

#[test]
fn a_hairline_gap_between_sound_solids_is_kept() {
    let shells = read_text(&text(&[cube([0.0; 3]), cube([1.000_001, 0.0, 0.0])].concat())).unwrap();
    assert!(shells[1].as_flattened().iter().all(|corner| corner[0] > 1.0));
}

#[test]
fn an_open_surface_is_refused_with_the_place() {
    assert_refused(
        read(&binary(&cube([5.0, 6.0, 7.0])[1..])),
        &["not closed", "3 open edges", "(5, 6, 7)", "(6, 7, 7)"],
    );
    assert_refused(read(&binary(&[])), &["no triangles"]);
}

#[test]
fn a_surface_with_one_side_is_refused() {
    // The projective plane on six vertices.
    let faces = [
        [0, 1, 2],
        [0, 2, 3],
        [0, 3, 4],
        [0, 4, 5],
        [0, 5, 1],
        [1, 2, 4],
        [2, 3, 5],
        [3, 4, 1],
        [4, 5, 2],
        [5, 1, 3],
    ];
    let triangles =
        faces.map(|face| face.map(|vertex: i32| [1, 2, 3].map(|power| f64::from(vertex).powi(power))));
    assert_refused(read(&binary(&triangles)), &["no inside and outside"]);
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let two = [cube([0.0; 3]), cube([2.0; 3])].concat();
    let whole = binary(&two);
    assert!((0..whole.len()).all(|length| read(&whole[..length]).is_err()));
    assert_refused(read(&whole[..84 + 12 * 50]), &["cut short", "promises 24", "holds 12"]);
    let whole = text(&two);
    let complete = whole.find("endsolid").unwrap() + "endsolid".len();
    assert!((0..complete).all(|length| read(&whole.as_bytes()[..length]).is_err()));
}

#[test]
fn counts_and_numbers_that_cannot_be_right_are_refused() {
    let mut bytes = binary(&[cube([0.0; 3]), cube([2.0; 3])].concat());
    bytes[80] = 12;
    assert_refused(read(&bytes), &["promises 12", "holds 24"]);
    assert_refused(read(&binary(&cube([f64::NAN; 3]))), &["triangle 1", "not finite"]);
    assert_eq!(read_text(&text(&cube([f64::INFINITY; 3]))).unwrap_err().line, Some(4));
    // Pages of zeros cost nothing until they are read.
    let mut huge = vec![0; 84 + 50 * (MOST_TRIANGLES + 1)];
    huge[80..84].copy_from_slice(&(MOST_TRIANGLES as u32 + 1).to_le_bytes());
    assert_refused(read(&huge), &["limit of 5000000 triangles"]);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn order_orientation_and_rounding_change_no_volume(
        shuffled in Just([cube([0.0; 3]), cube([0.5, 3.0, 0.0])].concat()).prop_shuffle(),
        turned in vec(any::<bool>(), 24),
        noise in vec(-3e-6..3e-6, 24 * 9),
    ) {
        let mut triangles = shuffled;
        triangles.iter_mut().zip(turned).filter(|(_, turned)| *turned).for_each(|(triangle, _)| triangle.swap(0, 1));
        triangles.as_flattened_mut().as_flattened_mut().iter_mut().zip(noise).for_each(|(x, noise)| *x += noise);
        for file in [binary(&triangles), text(&triangles).into_bytes()] {
            prop_assert_eq!(Vec::from_iter(volumes(file).into_iter().map(f64::abs)), [1.0, 1.0]);
        }
    }

    #[test]
    fn a_damaged_file_is_refused_or_still_closed(
        is_text: bool,
        damage in vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let mut bytes = if is_text { text(&cube([0.0; 3])).into_bytes() } else { binary(&cube([0.0; 3])) };
        damage.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        for shell in read(&bytes).unwrap_or_default() {
            let edges = Vec::from_iter(shell.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]));
            prop_assert!(edges.iter().all(|&[from, to]| edges.contains(&[to, from])));
        }
    }
}
