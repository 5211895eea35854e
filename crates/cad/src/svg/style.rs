//! The properties of an element, from its attributes and from style sheets.

use std::collections::HashMap;

use roxmltree::{Document, Node};
use simplecss::{AttributeOperator, DeclarationTokenizer, PseudoClass, StyleSheet};

/// The rules of all the `<style>` elements.
pub struct Styles<'a> {
    sheet: StyleSheet<'a>,
    /// The numbers of the rules that ask for one class and no more. Some exporters write one for each element.
    by_class: HashMap<String, Vec<usize>>,
    /// The numbers of the other rules, which are tried on every element.
    general: Vec<usize>,
}

/// The properties that one element sets, the strongest last.
pub struct Properties<'a> {
    node: Node<'a, 'a>,
    declared: Vec<(&'a str, &'a str)>,
}

impl<'a> Styles<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut sheet = StyleSheet::new();
        let styles = document.descendants().filter(|node| node.tag_name().name() == "style");
        // Given a whole sheet, the library takes time in proportion to the square of its length.
        for statement in styles.filter_map(|style| style.text()).flat_map(statements) {
            sheet.rules.extend(StyleSheet::parse(statement).rules);
        }
        sheet.rules.sort_by_cached_key(|rule| rule.selector.specificity());
        let (mut by_class, mut general) = (HashMap::<String, Vec<usize>>::new(), Vec::new());
        for (number, rule) in sheet.rules.iter().enumerate() {
            // This is how the library spells `.name`.
            let selector = rule.selector.to_string();
            let class = selector.strip_prefix("*[class~='").and_then(|rest| rest.strip_suffix("']"));
            match class.filter(|class| !class.contains('\'')) {
                Some(class) => by_class.entry(class.into()).or_default().push(number),
                None => general.push(number),
            }
        }
        Self { sheet, by_class, general }
    }

    pub fn of(&self, node: Node<'a, 'a>) -> Properties<'a> {
        let classes = node.attribute("class").unwrap_or_default().split_whitespace();
        let matches = |&number: &usize| self.sheet.rules[number].selector.matches(&Selectable(node));
        let mut numbers: Vec<usize> = self.general.iter().copied().filter(matches).collect();
        numbers.extend(classes.filter_map(|class| self.by_class.get(class)).flatten());
        // The sheet has the strongest rules last.
        numbers.sort_unstable();
        let rules = numbers.into_iter().map(|number| &self.sheet.rules[number]);
        let inline = DeclarationTokenizer::from(node.attribute("style").unwrap_or_default());
        let declarations = rules.flat_map(|rule| rule.declarations.iter().copied()).chain(inline);
        Properties { node, declared: declarations.map(|declared| (declared.name, declared.value)).collect() }
    }
}

/// A style sheet, cut after each outermost pair of braces.
fn statements(sheet: &str) -> Vec<&str> {
    let (mut statements, mut start, mut depth, mut is_in_comment) = (Vec::new(), 0, 0_usize, false);
    for index in 0..sheet.len() {
        match sheet.as_bytes()[index..] {
            [b'/', b'*', ..] => is_in_comment = true,
            [b'*', b'/', ..] => is_in_comment = false,
            _ if is_in_comment => {}
            [b'{', ..] => depth += 1,
            [b'}', ..] if depth > 1 => depth -= 1,
            [b'}', ..] => {
                statements.push(&sheet[start..=index]);
                (start, depth) = (index + 1, 0);
            }
            _ => {}
        }
    }
    statements.push(&sheet[start..]);
    statements
}

impl<'a> Properties<'a> {
    /// The value from a style, which overrides an attribute.
    pub fn styled(&self, name: &str) -> Option<&'a str> {
        self.declared.iter().rfind(|(declared, _)| *declared == name).map(|(_, value)| *value)
    }

    /// The value, unless it is left to the parent.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.styled(name).or(self.node.attribute(name)).map(str::trim).filter(|&value| value != "inherit")
    }
}

/// How shapes are painted, which passes from an element to those within it.
#[derive(Clone, Copy)]
pub struct Paint<'a> {
    fill: &'a str,
    stroke: &'a str,
    visibility: &'a str,
}

impl<'a> Paint<'a> {
    pub const INITIAL: Self = Self { fill: "black", stroke: "none", visibility: "visible" };

    pub fn within(self, properties: &Properties<'a>) -> Self {
        Self {
            fill: properties.get("fill").unwrap_or(self.fill),
            stroke: properties.get("stroke").unwrap_or(self.stroke),
            visibility: properties.get("visibility").unwrap_or(self.visibility),
        }
    }

    pub fn is_filled(&self) -> bool {
        self.fill != "none"
    }

    pub fn is_visible(&self) -> bool {
        self.visibility == "visible" && (self.is_filled() || self.stroke != "none")
    }

    /// Whether a shape looks like blank paper.
    pub fn is_blank(&self) -> bool {
        let is_white = |paint: &str| paint.parse().ok() == Some(svgtypes::Color::white());
        [self.fill, self.stroke].into_iter().all(|paint| paint == "none" || is_white(paint))
    }
}

struct Selectable<'a>(Node<'a, 'a>);

impl simplecss::Element for Selectable<'_> {
    fn parent_element(&self) -> Option<Self> {
        self.0.parent_element().map(Self)
    }

    fn prev_sibling_element(&self) -> Option<Self> {
        self.0.prev_sibling_element().map(Self)
    }

    fn has_local_name(&self, name: &str) -> bool {
        self.0.tag_name().name() == name
    }

    fn attribute_matches(&self, name: &str, operator: AttributeOperator) -> bool {
        self.0.attribute(name).is_some_and(|value| operator.matches(value))
    }

    fn pseudo_class_matches(&self, class: PseudoClass) -> bool {
        matches!(class, PseudoClass::FirstChild) && self.0.prev_sibling_element().is_none()
    }
}
