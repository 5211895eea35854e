//! Black-and-white pages in the Group 4 code of fax machines, which `tiff_reader` does not decode.

use fax::Color;
use fax::decoder::{decode_g4, pels};
use tiff_reader::{Ifd, TiffFile};

use super::blocks;
use crate::ScanError;

pub(super) const COMPRESSION: u16 = 4;

/// The stored bits of a page, with a byte for each.
pub(super) fn decode(file: &TiffFile, page: &Ifd) -> Result<Vec<u8>, ScanError> {
    let damaged = || ScanError::Damaged("its Group 4 code cannot be followed".into());
    let [width, height] = [page.width(), page.height()].map(|count| count as usize);
    let strip = (page.width(), page.rows_per_strip().min(page.height()));
    let (block_width, block_height) = page.tile_width().zip(page.tile_height()).unwrap_or(strip);
    let [Ok(columns @ 1..), Ok(rows @ 1..)] = [block_width, block_height].map(u16::try_from) else {
        return Err(damaged());
    };
    let lefts = (0..width).step_by(columns.into());
    let corners = (0..height).step_by(rows.into()).flat_map(|top| lefts.clone().map(move |left| (left, top)));
    let (mut bits, mut blocks) = (vec![0; width * height], blocks(page).into_iter());
    for (left, top) in corners {
        let (start, size) = blocks.next().ok_or_else(damaged)?;
        let code = file.source().read_exact_at(start, size as usize)?;
        let code =
            code.into_iter().map(|byte| if page.fill_order() == 2 { byte.reverse_bits() } else { byte });
        let mut lines = bits.chunks_mut(width).skip(top);
        decode_g4(code, columns, Some(rows), |changes| {
            let pixels = lines.next().into_iter().flat_map(|line| &mut line[left..]);
            pixels
                .zip(pels(changes, columns))
                .for_each(|(bit, colour)| *bit = u8::from(colour == Color::Black));
        })
        .ok_or_else(damaged)?;
    }
    Ok(bits)
}
