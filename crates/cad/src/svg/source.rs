//! The text of a file, checked and made ready for `usvg`, which reports no faults and keeps no line numbers.

use std::collections::HashMap;
use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions};
use svgtypes::{NumberListParser, PathParser};

use super::page::{Page, view_box};
use crate::drawing::{MOST_SEGMENTS, Sketch};
use crate::text::quoted;
use crate::{CadError, Result};

const XLINK: &str = "http://www.w3.org/1999/xlink";
const DRAWN: [&str; 8] = ["path", "rect", "circle", "ellipse", "line", "polyline", "polygon", "use"];

pub struct Source {
    /// The file with an `id` on each shape, and with nothing that scales its `viewBox`.
    pub text: String,
    /// The line of each `id`.
    pub lines: HashMap<String, usize>,
    pub page: Page,
}

impl Source {
    pub fn read(text: &str, sketch: &mut Sketch) -> Result<Self> {
        // Indentation makes a node between each two elements.
        let options =
            ParsingOptions { allow_dtd: true, nodes_limit: 2 * MOST_SEGMENTS as u32, ..Default::default() };
        let document = Document::parse_with_options(text, options).map_err(|error| match error {
            roxmltree::Error::NodesLimitReached => {
                CadError::new(format!("has more than the limit of {MOST_SEGMENTS} elements; simplify it"))
            }
            _ => CadError::new(format!("cut short, damaged or not SVG: {error}; export or copy it again")),
        })?;
        let root = document.root_element();
        let index = Index {
            by_id: root.descendants().filter_map(|node| Some((node.attribute("id")?, node))).collect(),
            line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        };
        if root.tag_name().name() != "svg" {
            let reason = format!("not SVG: it starts with {}", quoted(root.tag_name().name()));
            return Err(CadError::at(index.line(root), reason));
        }
        root.children().filter(Node::is_element).try_for_each(|child| index.check(child, 0, sketch))?;

        let mut lines =
            HashMap::from_iter(index.by_id.iter().map(|(&id, &node)| (id.into(), index.line(node))));
        let is_scaled = view_box(root).is_some();
        let sizes = root
            .attributes()
            .filter(|attribute| is_scaled && ["width", "height"].contains(&attribute.name()));
        let mut edits: Vec<(Range<usize>, String)> =
            sizes.map(|size| (size.range(), String::new())).collect();
        for node in root.descendants().filter(|node| DRAWN.contains(&node.tag_name().name())) {
            let start = node.range().start;
            // What an entity expands to stands elsewhere in the text.
            if !node.has_attribute("id") && edits.last().map_or(root.range().start, |edit| edit.0.end) < start
            {
                let after_name = start + text[start..].find([' ', '\t', '\r', '\n', '/', '>']).unwrap_or(0);
                let id = format!("at byte {start}");
                edits.push((after_name..after_name, format!(" id='{id}'")));
                lines.insert(id, index.line(node));
            }
        }
        let (mut edited, mut copied) = (String::new(), 0);
        for (range, replacement) in edits {
            edited.extend([&text[copied..range.start], &replacement]);
            copied = range.end;
        }
        Ok(Self { text: edited + &text[copied..], lines, page: Page::of(root) })
    }
}

struct Index<'a> {
    by_id: HashMap<&'a str, Node<'a, 'a>>,
    line_ends: Vec<usize>,
}

impl<'a> Index<'a> {
    fn line(&self, node: Node) -> usize {
        1 + self.line_ends.partition_point(|&end| end < node.range().start)
    }

    /// Counts an element and its copies against the limits, and refuses what a viewer would draw only in part.
    fn check(&self, node: Node<'a, 'a>, depth: usize, sketch: &mut Sketch) -> Result<()> {
        let (name, line) = (node.tag_name().name(), self.line(node));
        let fault = |attribute: &str, reason: &dyn std::fmt::Display| {
            CadError::at(
                line,
                format!("the `{attribute}` of this <{name}> cannot be read: {reason}; correct it"),
            )
        };
        sketch.visit(depth, line)?;
        match name {
            "text" | "image" => sketch.skip(format!("<{name}>, which is no line or curve"), line),
            "path" => {
                for segment in PathParser::from(node.attribute("d").unwrap_or_default()) {
                    segment.map_err(|error| fault("d", &error))?;
                    sketch.spend(1, line)?;
                }
            }
            "polyline" | "polygon" => {
                let mut numbers = NumberListParser::from(node.attribute("points").unwrap_or_default().trim());
                let count = numbers.try_fold(0, |count, number| number.map(|_| count + 1));
                match count.map_err(|error| fault("points", &error))? {
                    count if count % 2 == 0 => sketch.spend(count / 2, line)?,
                    _ => return Err(fault("points", &"the last point lacks its y")),
                }
            }
            "use" => {
                let link = node.attribute((XLINK, "href")).or(node.attribute("href")).unwrap_or_default();
                let original = link.strip_prefix('#').and_then(|id| self.by_id.get(id));
                let missing = || fault("href", &format_args!("{} is not in this file", quoted(link)));
                self.check(*original.ok_or_else(missing)?, depth + 1, sketch)?;
            }
            _ => {}
        }
        node.children().filter(Node::is_element).try_for_each(|child| self.check(child, depth + 1, sketch))
    }
}
