//! DXF files in text, of any version. What the model space shows is read, as seen from above.

mod entities;
mod header;
mod records;
mod spline;

use std::collections::HashMap;

pub use self::header::encoding;
use self::records::{Record, code};
use crate::drawing::{Affine, Drawing, Sketch};
use crate::text::quoted;
use crate::{CadError, Result};

/// The words in the names of AutoCAD's own broken line types, which a bare file may use without defining them.
const BROKEN_LINE_TYPES: [&str; 8] =
    ["CENTER", "DASH", "DIVIDE", "DOT", "HIDDEN", "PHANTOM", "BORDER", "ACAD_ISO"];

/// The outlines in a file, with at most `most_vertices` in all.
pub fn read(text: &str, most_vertices: usize) -> Result<Drawing> {
    let records = records::read(text)?;
    let (mut reader, mut entities, mut unit) = (Reader::default(), Vec::new(), None);
    for section in records.split(|record| record.kind == "ENDSEC") {
        let Some((heading, contents)) = section.split_first() else { continue };
        match (heading.kind.as_str(), heading.name(code::NAME).as_str()) {
            ("SECTION", "HEADER") => unit = header::unit(heading),
            ("SECTION", "TABLES") => {
                for record in contents {
                    match record.kind.as_str() {
                        "LAYER" => define(&mut reader.layers, record, record)?,
                        "LTYPE" => define(&mut reader.has_gaps, record, has_gaps(record)?)?,
                        _ => {}
                    }
                }
            }
            ("SECTION", "BLOCKS") => {
                for block in
                    contents.split(|record| record.kind == "ENDBLK").filter(|block| !block.is_empty())
                {
                    define(&mut reader.blocks, &block[0], block)?;
                }
            }
            ("SECTION", "ENTITIES") => entities.push(contents),
            ("SECTION", _) => {}
            _ => return Err(heading.damaged("it stands outside every section")),
        }
    }
    let model_space =
        Context { placement: Affine::IDENTITY, depth: 0, layer: "0".into(), line_type: String::new() };
    entities.into_iter().try_for_each(|entities| reader.draw(entities, &model_space))?;
    reader.sketch.finish(most_vertices, unit)
}

/// Enters something under the name of its record. Names that have lost letters could be mistaken for each other.
fn define<T>(table: &mut HashMap<String, T>, record: &Record, meaning: T) -> Result<()> {
    let name = record.name(code::NAME);
    if table.insert(name.clone(), meaning).is_some() && name.contains(char::REPLACEMENT_CHARACTER) {
        return Err(record.damaged("its name is not in the encoding that the header declares"));
    }
    Ok(())
}

/// Whether the pattern of a line type lifts the pen. Such lines draw axes and hidden edges, which are not walls.
fn has_gaps(line_type: &Record) -> Result<bool> {
    const DASH_LENGTH: i32 = 49;
    Ok(line_type.numbers(DASH_LENGTH)?.iter().any(|&length| length < 0.0))
}

#[derive(Default)]
struct Reader<'a> {
    layers: HashMap<String, &'a Record<'a>>,
    /// For each line type.
    has_gaps: HashMap<String, bool>,
    /// The record that opens each block, followed by its entities.
    blocks: HashMap<String, &'a [Record<'a>]>,
    sketch: Sketch,
}

/// Where and how an entity is drawn. Those in a block may take their layer and line type from its insertion.
#[derive(Clone)]
struct Context {
    placement: Affine,
    depth: usize,
    layer: String,
    line_type: String,
}

impl Reader<'_> {
    fn draw(&mut self, records: &[Record], outer: &Context) -> Result<()> {
        let is_attached = |record: &Record| ["VERTEX", "ATTRIB", "SEQEND"].contains(&record.kind.as_str());
        for group in records.chunk_by(|_, next| is_attached(next)) {
            let (entity, attached) = (&group[0], &group[1..]);
            self.sketch.visit(outer.depth, entity.line)?;
            let (kind, context) = (quoted(&entity.kind), self.context_of(entity, outer));
            if let Some(reason) = self.why_not_a_wall(entity, &context)? {
                self.sketch.skip(format!("{kind} {reason}"), entity.line);
            } else if entity.kind == "INSERT" {
                self.insert(entity, context)?;
            } else if let Some(stroke) = entities::stroke(entity, attached)? {
                if entities::has_varying_height(group)? {
                    self.sketch
                        .skip(format!("the z of a sloping {kind}, which is seen from above"), entity.line);
                }
                self.sketch.draw(stroke, context.placement)?;
            } else {
                self.sketch.skip(format!("{kind}, which is no line or curve"), entity.line);
            }
        }
        Ok(())
    }

    fn context_of(&self, entity: &Record, outer: &Context) -> Context {
        let layer = match entity.name(code::LAYER).as_str() {
            "" | "0" => outer.layer.clone(),
            own => own.into(),
        };
        let line_type = match entity.name(code::LINE_TYPE).as_str() {
            "" | "BYLAYER" => {
                self.layers.get(&layer).map(|layer| layer.name(code::LINE_TYPE)).unwrap_or_default()
            }
            "BYBLOCK" => outer.line_type.clone(),
            own => own.into(),
        };
        Context { layer, line_type, ..*outer }
    }

    fn why_not_a_wall(
        &self,
        entity: &Record,
        Context { layer, line_type, .. }: &Context,
    ) -> Result<Option<String>> {
        const FROZEN: i64 = 1;
        // A negative colour switches a layer off.
        if let Some(record) = self.layers.get(layer)
            && (record.has_flag(FROZEN)? || record.number_or(code::COLOUR, 1.0)? < 0.0)
        {
            return Ok(Some(format!("on the hidden layer {}", quoted(layer))));
        }
        let is_named_broken = || BROKEN_LINE_TYPES.iter().any(|word| line_type.contains(word));
        Ok(if entity.number_or(code::PAPER_SPACE, 0.0)? != 0.0 {
            Some("in paper space".into())
        } else if entity.number_or(code::INVISIBLE, 0.0)? != 0.0 {
            Some("marked as invisible".into())
        } else if entity.kind != "INSERT"
            && self.has_gaps.get(line_type).copied().unwrap_or_else(is_named_broken)
        {
            Some(format!("of the broken line type {}", quoted(line_type)))
        } else {
            None
        })
    }

    /// Draws a block once, or in rows and columns.
    fn insert(&mut self, insert: &Record, context: Context) -> Result<()> {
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
        let turned = (context.placement.after(entities::own_plane(insert)?))
            .after(Affine::shift(insert.point(code::POINT)?))
            .after(Affine::rotation(insert.number_or(50, 0.0)?));
        let scaled = Affine::scaling(scale).after(Affine::shift(base.map(|x| -x)));
        for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
            self.sketch.spend(1, insert.line)?;
            let in_array = Affine::shift([f64::from(column) * spacing[0], f64::from(row) * spacing[1]]);
            let placement = turned.after(in_array).after(scaled);
            self.draw(&block[1..], &Context { placement, depth: context.depth + 1, ..context.clone() })?;
        }
        Ok(())
    }
}
