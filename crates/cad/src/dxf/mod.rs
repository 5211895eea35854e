//! DXF files in text, of any version. What the model space shows is read, as seen from above.

mod entities;
mod records;
mod spline;

use std::collections::HashMap;

use self::records::{Record, code};
use crate::drawing::{Affine, Drawing, Sketch};
use crate::text::quoted;
use crate::{CadError, Result};

/// Line types with these words in their names draw axes, hidden edges and the like, which are not walls.
const BROKEN_LINE_TYPES: [&str; 8] =
    ["CENTER", "DASH", "DIVIDE", "DOT", "HIDDEN", "PHANTOM", "BORDER", "ACAD_ISO"];

/// The outlines in a file, with at most `most_vertices` in all.
pub fn read(text: &str, most_vertices: usize) -> Result<Drawing> {
    let records = records::read(text)?;
    let mut reader = Reader { layers: HashMap::new(), blocks: HashMap::new(), sketch: Sketch::default() };
    let mut entities = Vec::new();
    for section in records.split(|record| record.kind == "ENDSEC") {
        let Some((heading, contents)) = section.split_first() else { continue };
        match (heading.kind.as_str(), heading.name(code::NAME).as_str()) {
            ("SECTION", "TABLES") => {
                let layers = contents.iter().filter(|record| record.kind == "LAYER");
                reader.layers.extend(layers.map(|layer| (layer.name(code::NAME), layer)));
            }
            ("SECTION", "BLOCKS") => {
                let blocks =
                    contents.split(|record| record.kind == "ENDBLK").filter(|block| !block.is_empty());
                reader.blocks.extend(blocks.map(|block| (block[0].name(code::NAME), block)));
            }
            ("SECTION", "ENTITIES") => entities.push(contents),
            ("SECTION", _) => {}
            _ => return Err(heading.damaged("it stands outside every section")),
        }
    }
    entities.into_iter().try_for_each(|entities| reader.draw(entities, Affine::IDENTITY, 0))?;
    reader.sketch.finish(most_vertices)
}

struct Reader<'a> {
    layers: HashMap<String, &'a Record<'a>>,
    /// The record that opens each block, followed by its entities.
    blocks: HashMap<String, &'a [Record<'a>]>,
    sketch: Sketch,
}

impl Reader<'_> {
    fn draw(&mut self, records: &[Record], placement: Affine, depth: usize) -> Result<()> {
        let is_attached = |record: &Record| ["VERTEX", "ATTRIB", "SEQEND"].contains(&record.kind.as_str());
        for group in records.chunk_by(|_, next| is_attached(next)) {
            let (entity, attached) = (&group[0], &group[1..]);
            self.sketch.visit(depth, entity.line)?;
            let kind = quoted(&entity.kind);
            if let Some(reason) = self.why_not_a_wall(entity, depth)? {
                self.sketch.skip(format!("{kind} {reason}"), entity.line);
            } else if entity.kind == "INSERT" {
                self.insert(entity, placement, depth)?;
            } else if let Some(stroke) = entities::stroke(entity, attached)? {
                if entities::has_varying_height(group)? {
                    self.sketch
                        .skip(format!("the z of a sloping {kind}, which is seen from above"), entity.line);
                }
                self.sketch.draw(stroke, placement)?;
            } else {
                self.sketch.skip(format!("{kind}, which is no line or curve"), entity.line);
            }
        }
        Ok(())
    }

    fn why_not_a_wall(&self, entity: &Record, depth: usize) -> Result<Option<String>> {
        const FROZEN: i64 = 1;
        let layer_name = entity.name(code::LAYER);
        // Within a block, layer 0 stands for the layer of the insertion, which has been looked at.
        let layer = self.layers.get(&layer_name).filter(|_| depth == 0 || layer_name != "0");
        let mut line_type = entity.name(code::LINE_TYPE);
        if let Some(layer) = layer {
            // A negative colour switches a layer off.
            if layer.has_flag(FROZEN)? || layer.number_or(code::COLOUR, 1.0)? < 0.0 {
                return Ok(Some(format!("on the hidden layer {}", quoted(&layer_name))));
            }
            if line_type.is_empty() || line_type == "BYLAYER" {
                line_type = layer.name(code::LINE_TYPE);
            }
        }
        Ok(if entity.number_or(code::PAPER_SPACE, 0.0)? != 0.0 {
            Some("in paper space".into())
        } else if entity.number_or(code::INVISIBLE, 0.0)? != 0.0 {
            Some("marked as invisible".into())
        } else if BROKEN_LINE_TYPES.iter().any(|word| line_type.contains(word)) {
            Some(format!("of the broken line type {}", quoted(&line_type)))
        } else {
            None
        })
    }

    /// Draws a block once, or in rows and columns.
    fn insert(&mut self, insert: &Record, placement: Affine, depth: usize) -> Result<()> {
        const EXTERNAL: i64 = 4;
        let name = insert.name(code::NAME);
        let block = match self.blocks.get(&name) {
            Some(&block) if !block[0].has_flag(EXTERNAL)? => block,
            _ => {
                let reason = format!("the block {} is not in this file; bind or explode it", quoted(&name));
                return Err(CadError::at(insert.line, reason));
            }
        };
        let base = [block[0].number_or(code::POINT, 0.0)?, block[0].number_or(code::POINT + 10, 0.0)?];
        let scale = [insert.number_or(41, 1.0)?, insert.number_or(42, 1.0)?];
        let spacing = [insert.number_or(44, 0.0)?, insert.number_or(45, 0.0)?];
        let [columns, rows] =
            [insert.number_or(70, 1.0)?, insert.number_or(71, 1.0)?].map(|n| n.max(1.0) as u32);
        let turned = (placement.after(entities::own_plane(insert)?))
            .after(Affine::shift(insert.point(code::POINT)?))
            .after(Affine::rotation(insert.number_or(50, 0.0)?));
        let scaled = Affine::scaling(scale).after(Affine::shift(base.map(|x| -x)));
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
            self.sketch.spend(1, insert.line)?;
            let in_array = Affine::shift([f64::from(column) * spacing[0], f64::from(row) * spacing[1]]);
            self.draw(&block[1..], turned.after(in_array).after(scaled), depth + 1)?;
        }
        Ok(())
    }
}
