//! Stacks, channels and voxel sizes. `saved/` has files from ImageJ (`ij_`), tifffile (`tf_`), ImageMagick (`im_`),
//! libtiff (`lt_`) and Pillow (`pil_`), of one mask with 228 pixels, or 1548 voxels.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use gtransnet_scan::{Image, Voxel};
use ndarray::ArrayD;

use crate::files::{png, tiff_by_hand};
use crate::{assert_refused, open, read};

fn saved(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/saved").join(name)
}

fn values(image: &Image) -> ArrayD<f64> {
    image.map(&image.whole(), |value| value).unwrap()
}

/// Pages of one pixel, which hold 0, 1, 2 and 3, at 300 pixels to the unit.
fn described(description: &str) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut bytes).unwrap();
    for value in 0..4 {
        let mut page = encoder.new_image::<tiff::encoder::colortype::Gray8>(1, 1).unwrap();
        page.encoder().write_tag(tiff::tags::Tag::ImageDescription, description).unwrap();
        page.resolution(tiff::tags::ResolutionUnit::Inch, tiff::encoder::Rational { n: 300, d: 1 });
        page.write_data(&[value]).unwrap();
    }
    bytes.into_inner()
}

#[test]
fn saved_masks_are_the_same_pixels() {
    let mask = |name, channel, inside: f64| {
        values(&Image::open(&saved(name), channel).unwrap()).mapv(|v| v == inside)
    };
    let (flat, stack) = (mask("tf_2d_bool.tif", None, 1.0), mask("ij_3d_calibrated.tif", None, 255.0));
    assert_eq!([&flat, &stack].map(|mask| mask.iter().filter(|&&is_inside| is_inside).count()), [228, 1548]);
    for (name, channel, inside, expected) in [
        ("ij_convert_to_mask_whitebg.tif", None, 255.0, &flat),
        ("ij_2d_labels_red.tif", None, 1.0, &flat),
        ("ij_2d_signed16.tif", None, 500.0, &flat),
        ("ij_2d_twochannels.tif", Some(0), 255.0, &flat),
        ("im_2d_oneslice_of_ij.tif", None, 255.0, &flat),
        ("lt_2d_lzwtiles.tif", None, 255.0, &flat),
        ("pil_2d_group4.tif", None, 1.0, &flat),
        ("tf_2d_12bit.tif", None, 4000.0, &flat),
        ("tf_2d_rgbplanar_tile.tif", None, 255.0, &flat),
        ("tf_2d_rgbplanar_tile.tif", Some(2), 255.0, &flat),
        ("tf_3d_imagej_truncated.tif", None, 255.0, &stack),
        ("tf_3d_ome.tif", Some(0), 0.0, &stack),
        ("tf_3d_ome.tif", Some(1), 255.0, &stack),
        ("tf_3d_zstd.tif", None, 255.0, &stack),
        ("tf_3d_zyx1.tif", None, 255.0, &stack),
    ] {
        assert_eq!(&mask(name, channel, inside), expected, "{name}");
    }
    let white_above_black = values(&Image::open(&saved("tf_2d_jpeg.tif"), None).unwrap());
    assert!(white_above_black[[5, 12]] > 250.0 && white_above_black[[5, 3]] < 5.0);
}

#[test]
fn a_damaged_byte_in_a_saved_file_is_an_error_or_a_picture() {
    for entry in saved("").read_dir().unwrap() {
        let whole = fs::read(entry.unwrap().path()).unwrap();
        for place in 0..whole.len().min(400) {
            let mut bytes = whole.clone();
            bytes[place] ^= [1, 8, 0x42][place % 3];
            let Ok(image) = Image::from_bytes(bytes, Some(0)) else { continue };
            if image.decoding_bytes() < 100_000
                && let Ok(found) = image.map(&image.whole(), |value| value)
            {
                assert_eq!(found.shape(), image.shape());
            }
        }
    }
}

#[test]
fn voxels_have_the_size_that_the_file_states() {
    let of_saved = |name, channel| Image::open(&saved(name), channel).unwrap().voxel();
    let of_described = |description| open(&described(description)).unwrap().voxel();
    for (voxel, expected) in [
        (of_saved("ij_3d_calibrated.tif", None), [0.4e-6, 1.0, 2.5]),
        (of_saved("tf_3d_ome.tif", Some(0)), [0.5e-6, 0.5, 4.0]),
        (
            of_described("ImageJ=1.54\nslices=4\nunit=mm\nzunit=\\u00B5m\nspacing=10"),
            [1e-3 / 300.0, 1.0, 3.0],
        ),
    ] {
        let found = [voxel.width.unwrap(), voxel.relative_height, voxel.relative_depth.unwrap()];
        assert!(found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-12), "{found:?}");
    }
    // A printer's resolution is no size.
    assert_eq!(of_described("A scan"), Voxel::default());
    assert_eq!(of_described("ImageJ=1.54\nslices=4\nunit=inch"), Voxel::default());
}

#[test]
fn a_channel_must_be_chosen_and_is_found_in_any_order_of_the_pages() {
    for (description, second) in [
        ("ImageJ=1.54\nimages=4\nchannels=2\nslices=2\n", [1.0, 3.0]),
        (r#"<OME><Pixels DimensionOrder="XYZCT" SizeC="2" SizeT="1" SizeZ="2"/></OME>"#, [2.0, 3.0]),
        (r#"{"shape": [2, 2, 1, 1], "axes": "ZCYX"}"#, [1.0, 3.0]),
    ] {
        let bytes = described(description);
        assert_refused(&bytes, "2 channels");
        assert!(Image::from_bytes(bytes.clone(), Some(2)).is_err());
        assert_eq!(Vec::from_iter(values(&Image::from_bytes(bytes, Some(1)).unwrap())), second);
    }
    let in_one_pixel = tiff_by_hand(false, [1, 1], &[vec![7, 9]], &[(277, vec![2])]);
    assert_refused(&in_one_pixel, "2 channels");
    assert_eq!(values(&Image::from_bytes(in_one_pixel, Some(1)).unwrap())[[0, 0]], 9.0);
}

#[test]
fn a_described_stack_must_have_all_its_pages_and_one_time() {
    assert_eq!(read(&described("ImageJ=1.54\nimages=4\nframes=4\n")).unwrap().shape(), [1, 1, 4]);
    assert_refused(&described("ImageJ=1.54\nimages=9\nslices=9\n"), "4 of its 9 pages");
    assert_refused(&described(r#"{"shape": [9, 1, 1]}"#), "4 of its 9 pages");
    assert_refused(&described(r#"<OME><Pixels SizeC="1" SizeT="2" SizeZ="2"/></OME>"#), "z and time");
    assert_refused(&tiff_by_hand(false, [1, 1], &[vec![0; 2]], &[(32997, vec![2])]), "a volume in one page");
    let unlisted = fs::read(saved("tf_3d_imagej_truncated.tif")).unwrap();
    assert_refused(&unlisted[..unlisted.len() - 500], "cut short");
}

#[test]
fn a_folder_is_a_stack_in_natural_order() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, row: &[u8]| {
        fs::write(folder.path().join(name), png([row.len(), 1], png::ColorType::Grayscale, 8, row, |_| {}))
            .unwrap()
    };
    let refusal = || Image::open(folder.path(), None).err().unwrap().to_string();
    assert!(refusal().contains("no TIFF or PNG"));
    for (name, value) in [("s10.png", 10), ("S9.PNG", 9), ("s011.png", 11), ("._s9.png", 0), ("notes.txt", 0)]
    {
        write(name, &[value]);
    }
    assert_eq!(Vec::from_iter(values(&Image::open(folder.path(), None).unwrap())), [9.0, 10.0, 11.0]);
    write("s12.png", &[1, 2]);
    assert!(refusal().contains("s12.png: page 4 has 2 × 1"));
    write("preview.png", &[0]);
    assert!(refusal().contains("`preview.png`"));
}
