//! Writers of the files that the tests read.

use std::fmt;
use std::io::Cursor;

use ndarray::{Array3, Axis};
use png::ColorType;
use tiff::encoder::colortype::{self, Gray8, Gray16, Gray32Float, GrayI16, RGB8, RGBA16};
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, TiffValue};

/// One way to store an array that is indexed `[x, y, z]`.
pub struct Writer {
    pub name: &'static str,
    pub greatest: u8,
    pub holds_stacks: bool,
    pub write: fn(&Array3<u8>) -> Vec<u8>,
}

impl fmt::Debug for Writer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

const fn picture(name: &'static str, greatest: u8, write: fn(&Array3<u8>) -> Vec<u8>) -> Writer {
    Writer { name, greatest, holds_stacks: false, write }
}

const fn stack(name: &'static str, greatest: u8, write: fn(&Array3<u8>) -> Vec<u8>) -> Writer {
    Writer { name, greatest, holds_stacks: true, write }
}

pub static WRITERS: [Writer; 25] = [
    picture("PNG, 1 bit", 1, |a| png(size(a), ColorType::Grayscale, 1, &packed(a, 0, 1, |v| v), |_| {})),
    picture("PNG, 4 bits", 15, |a| png(size(a), ColorType::Grayscale, 4, &packed(a, 0, 4, |v| v), |_| {})),
    picture("PNG, 16 bits", 255, |a| png(size(a), ColorType::Grayscale, 16, &page(a, 0, |v| [0, v]), |_| {})),
    picture("PNG, RGB", 255, |a| png(size(a), ColorType::Rgb, 8, &page(a, 0, |v| [v; 3]), |_| {})),
    picture("PNG, alpha", 255, |a| {
        png(size(a), ColorType::GrayscaleAlpha, 8, &page(a, 0, |v| [v, 255]), |_| {})
    }),
    picture("PNG, palette", 3, |a| {
        let reversed = Vec::from_iter((0..4).flat_map(|index| [3 - index; 3]));
        png(size(a), ColorType::Indexed, 2, &packed(a, 0, 2, |v| 3 - v), |encoder| {
            encoder.set_palette(reversed)
        })
    }),
    stack("TIFF, plain", 255, |a| tiff::<Gray8, 1>(a, Compression::Uncompressed, |v| [v])),
    stack("TIFF, LZW", 255, |a| tiff::<Gray16, 1>(a, Compression::Lzw, |v| [v.into()])),
    stack("TIFF, PackBits", 3, |a| tiff::<RGB8, 3>(a, Compression::Packbits, |v| [v; 3])),
    stack("TIFF, float", 255, |a| {
        tiff::<Gray32Float, 1>(a, Compression::Deflate(DeflateLevel::Fast), |v| [v.into()])
    }),
    stack("TIFF, signed", 255, |a| tiff::<GrayI16, 1>(a, Compression::Lzw, |v| [v.into()])),
    stack("TIFF, alpha", 255, |a| {
        tiff::<RGBA16, 4>(a, Compression::Lzw, |v| [v.into(), v.into(), v.into(), u16::MAX])
    }),
    stack("TIFF, white is zero", 1, |a| {
        tiff_by_hand(false, size(a), &pages(a, |z| packed(a, z, 1, |v| v)), &[(258, vec![1]), (262, vec![0])])
    }),
    stack("TIFF, big-endian", 255, |a| {
        tiff_by_hand(true, size(a), &pages(a, |z| page(a, z, |v| [0, v])), &[(258, vec![16])])
    }),
    stack("TIFF, half", 255, |a| {
        let pages = pages(a, |z| page(a, z, |v| half::f16::from(v).to_le_bytes()));
        tiff_by_hand(false, size(a), &pages, &[(258, vec![16]), (339, vec![3])])
    }),
    stack("TIFF, palette", 15, |a| with_palette(a, false)),
    stack("TIFF, big-endian palette", 15, |a| with_palette(a, true)),
    stack("npy, bool", 1, |a| array(a, "|b1", false, |v| [v])),
    stack("npy, bytes", 127, |a| array(a, "|i1", true, |v| [v])),
    stack("npy, big-endian", 255, |a| array(a, ">u2", false, |v| u16::from(v).to_be_bytes())),
    stack("npy, int32", 255, |a| array(a, "<i4", true, |v| i32::from(v).to_le_bytes())),
    stack("npy, int64", 255, |a| array(a, "<i8", false, |v| i64::from(v).to_le_bytes())),
    stack("npy, half", 255, |a| array(a, "<f2", false, |v| half::f16::from(v).to_le_bytes())),
    stack("npy, single", 255, |a| array(a, ">f4", true, |v| f32::from(v).to_be_bytes())),
    stack("npy, double", 255, |a| array(a, "<f8", false, |v| f64::from(v).to_le_bytes())),
];

fn size(values: &Array3<u8>) -> [usize; 2] {
    [values.shape()[0], values.shape()[1]]
}

fn pages(values: &Array3<u8>, page: impl Fn(usize) -> Vec<u8>) -> Vec<Vec<u8>> {
    (0..values.shape()[2]).map(page).collect()
}

/// The samples of a page, from its top row down.
fn page<T, const N: usize>(values: &Array3<u8>, z: usize, samples: impl Fn(u8) -> [T; N]) -> Vec<T> {
    let [width, height] = size(values);
    (0..height).rev().flat_map(|y| (0..width).map(move |x| values[[x, y, z]])).flat_map(samples).collect()
}

/// The same with several pixels in a byte.
fn packed(values: &Array3<u8>, z: usize, bits: usize, sample: impl Fn(u8) -> u8) -> Vec<u8> {
    let samples = page(values, z, |value| [sample(value)]);
    let byte = |pixels: &[u8]| (1..).zip(pixels).map(|(number, pixel)| pixel << (8 - number * bits)).sum();
    samples.chunks(size(values)[0]).flat_map(|row| row.chunks(8 / bits).map(byte)).collect()
}

pub fn png(
    [width, height]: [usize; 2],
    colour: ColorType,
    bits: u8,
    rows: &[u8],
    adjust: impl FnOnce(&mut png::Encoder<&mut Vec<u8>>),
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(colour);
    encoder.set_depth(png::BitDepth::from_u8(bits).unwrap());
    adjust(&mut encoder);
    encoder.write_header().unwrap().write_image_data(rows).unwrap();
    bytes
}

fn tiff<C: colortype::ColorType, const N: usize>(
    values: &Array3<u8>,
    compression: Compression,
    samples: fn(u8) -> [C::Inner; N],
) -> Vec<u8>
where
    [C::Inner]: TiffValue,
{
    let ([width, height], mut bytes) = (size(values).map(|count| count as u32), Cursor::new(Vec::new()));
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(compression);
    for z in 0..values.shape()[2] {
        encoder.write_image::<C>(width, height, &page(values, z, samples)).unwrap();
    }
    bytes.into_inner()
}

fn with_palette(values: &Array3<u8>, is_big_endian: bool) -> Vec<u8> {
    let reversed = Vec::from_iter((0..16).map(|index| 257 * (15 - index))).repeat(3);
    let pages = pages(values, |z| packed(values, z, 4, |value| value));
    tiff_by_hand(is_big_endian, size(values), &pages, &[(258, vec![4]), (262, vec![3]), (320, reversed)])
}

/// Uncompressed pages of 8-bit grey, each after its directory, unless `tags` with their short values say otherwise.
pub fn tiff_by_hand(
    is_big_endian: bool,
    size: [usize; 2],
    pages: &[Vec<u8>],
    tags: &[(u16, Vec<u16>)],
) -> Vec<u8> {
    let short = |number: u16| if is_big_endian { number.to_be_bytes() } else { number.to_le_bytes() };
    let long = |number: usize| {
        if is_big_endian { (number as u32).to_be_bytes() } else { (number as u32).to_le_bytes() }
    };
    let usual = [(256, size[0] as u16), (257, size[1] as u16), (258, 8), (262, 1), (273, 0), (279, 0)];
    let mut all = std::collections::BTreeMap::from(usual.map(|(tag, value)| (tag, vec![value])));
    all.extend(tags.iter().cloned());
    let lists = Vec::from_iter(
        all.values().filter(|values| values.len() > 1).flatten().flat_map(|&value| short(value)),
    );

    let mut bytes = [if is_big_endian { &b"MM"[..] } else { b"II" }, &short(42), &long(8)].concat();
    for (number, page) in pages.iter().enumerate() {
        let after_directory = bytes.len() + 6 + 12 * all.len();
        let start = after_directory + lists.len();
        bytes.extend(short(all.len() as u16));
        for (&tag, values) in &all {
            let (kind, value) = match (tag, &values[..]) {
                (273, _) => (4, long(start).to_vec()),
                (279, _) => (4, long(page.len()).to_vec()),
                (_, &[value]) => (3, [short(value), [0; 2]].concat()),
                _ => (3, long(after_directory).to_vec()),
            };
            bytes.extend([&short(tag)[..], &short(kind), &long(values.len()), &value].concat());
        }
        bytes.extend(long(if number + 1 < pages.len() { start + page.len() } else { 0 }));
        bytes.extend(lists.iter().chain(page));
    }
    bytes
}

pub fn npy(kind: &str, is_fortran: bool, shape: &str, numbers: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [&b"\x93NUMPY\x01\x00"[..], &(header.len() as u16).to_le_bytes(), header.as_bytes(), numbers].concat()
}

fn array<const N: usize>(
    values: &Array3<u8>,
    kind: &str,
    is_fortran: bool,
    bytes: fn(u8) -> [u8; N],
) -> Vec<u8> {
    let ([x, y], z) = (size(values), values.len_of(Axis(2)));
    let shape = if z == 1 { format!("({x}, {y})") } else { format!("({x}, {y}, {z})") };
    let in_order = if is_fortran { values.t() } else { values.view() };
    npy(kind, is_fortran, &shape, &Vec::from_iter(in_order.iter().copied().flat_map(bytes)))
}
