//! Files of every kind are written, read back, cut short and damaged.

mod files;
mod stacks;

use gtransnet_scan::{Image, MOST_PAGES, ScanError, mask_to_npy};
use ndarray::{Array3, ArrayD, Axis, array, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::files::{WRITERS, Writer, npy, png, tiff_by_hand};

fn open(bytes: &[u8]) -> Result<Image, ScanError> {
    Image::from_bytes(bytes.to_vec(), None)
}

fn read(bytes: &[u8]) -> Result<ArrayD<f64>, ScanError> {
    let image = open(bytes)?;
    image.map(&image.whole(), |value| value)
}

#[track_caller]
fn assert_refused(bytes: &[u8], words: &str) {
    let message = open(bytes).err().expect("the headers are refused").to_string();
    assert!(message.contains(words), "{message}");
}

/// Whole numbers, indexed `[x, y, z]`, with a writer that can hold them.
fn files() -> impl Strategy<Value = (&'static Writer, Array3<u8>)> {
    (0..WRITERS.len(), 1..12usize, 1..7usize, 1..4usize).prop_flat_map(|(number, width, height, pages)| {
        let writer = &WRITERS[number];
        let shape = (width, height, if writer.holds_stacks { pages } else { 1 });
        let values = proptest::collection::vec(0..=writer.greatest, shape.0 * shape.1 * shape.2);
        values.prop_map(move |values| (writer, Array3::from_shape_vec(shape, values).unwrap()))
    })
}

fn as_read(values: &Array3<u8>) -> ArrayD<f64> {
    let values = values.mapv(f64::from).into_dyn();
    if values.shape()[2] == 1 { values.remove_axis(Axis(2)) } else { values }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_file_reads_back_whole_or_cropped((writer, values) in files(), cut in 0..4usize) {
        let (bytes, expected) = ((writer.write)(&values), as_read(&values));
        prop_assert_eq!(&read(&bytes).unwrap(), &expected);
        let crop = Vec::from_iter(expected.shape().iter().map(|&count| cut.min(count / 2)..count - count / 4));
        let cropped = open(&bytes).unwrap().map(&crop, |value| value).unwrap();
        prop_assert_eq!(cropped, expected.slice_each_axis(|axis| crop[axis.axis.0].clone().into()));
    }

    /// Only a TIFF can end in bytes that no pixel depends on.
    #[test]
    fn a_file_that_is_cut_short_is_never_another_picture((writer, values) in files()) {
        let bytes = (writer.write)(&values);
        for length in 0..bytes.len() {
            if let Ok(found) = read(&bytes[..length]) {
                prop_assert!(writer.name.starts_with("TIFF") && found == as_read(&values), "{length} bytes");
            }
        }
    }

    #[test]
    fn damage_is_an_error_or_a_picture_of_the_stated_shape(
        (writer, values) in files(),
        changes in proptest::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 20),
    ) {
        for (place, byte) in changes {
            let mut bytes = (writer.write)(&values);
            *place.get_mut(&mut bytes) = byte;
            let Ok(image) = open(&bytes) else { continue };
            if image.shape().iter().product::<usize>() < 100_000 && let Ok(found) = read(&bytes) {
                prop_assert_eq!(found.shape(), image.shape());
            }
        }
    }
}

#[test]
fn y_runs_up_from_the_lower_left_corner() {
    let top_row_first = png([3, 2], ::png::ColorType::Grayscale, 8, &[1, 2, 3, 4, 5, 6], |_| {});
    assert_eq!(read(&top_row_first).unwrap(), array![[4.0, 1.0], [5.0, 2.0], [6.0, 3.0]].into_dyn());
    let turned_over = tiff_by_hand(false, [3, 2], &[vec![1, 2, 3, 4, 5, 6]], &[(274, vec![3])]);
    assert_eq!(read(&turned_over).unwrap(), array![[3.0, 6.0], [2.0, 5.0], [1.0, 4.0]].into_dyn());
}

#[test]
fn colour_counts_by_its_brightness_and_transparency_as_black() {
    let row = |pixels: &[u8]| read(&png([3, 1], ::png::ColorType::Rgba, 8, pixels, |_| {})).unwrap();
    assert_eq!(
        row(&[255, 0, 0, 255, 0, 255, 0, 255, 255, 255, 255, 0]).slice(s![.., 0]),
        array![76.0, 150.0, 0.0]
    );
    let black_on_nothing = row(&[0, 0, 0, 255, 0, 0, 0, 0, 0, 0, 0, 51]);
    assert_eq!(black_on_nothing.slice(s![.., 0]), array![255.0, 0.0, 51.0]);
}

#[test]
fn the_values_that_occur_are_counted() {
    let values = |pixels: &[u8]| {
        let bytes = png([pixels.len(), 1], ::png::ColorType::Grayscale, 8, pixels, |_| {});
        open(&bytes).unwrap().values().unwrap()
    };
    assert_eq!(values(&[85, 85, 0, 170, 85]).labels.unwrap(), [(0.0, 1), (85.0, 3), (170.0, 1)]);
    let shades = values(&Vec::from_iter(3..40));
    assert_eq!((shades.labels, shades.range), (None, Some([3.0, 39.0])));
}

#[test]
fn a_mask_is_stored_alike_in_any_layout() {
    let mask = array![[true, false, false], [true, true, false]].into_dyn();
    let transposed_twice = mask.t().as_standard_layout().into_owned().reversed_axes();
    assert_eq!(mask_to_npy(transposed_twice.view()), mask_to_npy(mask.view()));
    assert_eq!(read(&mask_to_npy(mask.view())).unwrap(), mask.mapv(f64::from));
}

#[test]
fn what_is_too_large_or_not_a_picture_is_refused_from_its_headers() {
    let mut huge = Vec::new();
    drop(::png::Encoder::new(&mut huge, 60_000, 60_000).write_header().unwrap());
    assert_refused(&huge, "60000 × 60000 pixels, which is over the limit");
    assert_refused(&tiff_by_hand(false, [60_000, 60_000], &[vec![0]], &[]), "over the limit");
    assert_refused(&tiff_by_hand(false, [16_000, 16_000], &vec![vec![0]; 40], &[]), "16000 × 16000 × 40");
    assert_refused(&tiff_by_hand(false, [1, 1], &vec![vec![0]; MOST_PAGES as usize + 1], &[]), "65536 pages");
    assert_refused(&npy("|u1", false, "(99999999999, 99999999999)", &[]), "over the limit");
    assert_refused(&npy("|u1", false, "(0, 3)", &[]), "no pixels");
    assert_refused(&npy("|u1", false, "(1, 1, 1, 1)", &[0]), "4 axes");
    assert_refused(&npy("<c8", false, "(1, 1)", &[0; 8]), "the type '<c8'");
    assert_refused(&npy("|u1", false, &"(".repeat(5000), &[]), "cannot be read");
    assert_refused(b"\xFF\xD8\xFF\xE0", "JPEG");
}
