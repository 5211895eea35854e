//! What was chosen and why, for the user to read.

use super::physics::Physics;
use crate::Domain;
use crate::readable::readable;

/// One thing that a [`Plan`](crate::Plan) settled.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// What.
    pub name: &'static str,
    /// Its value, for reading.
    pub value: String,
    /// Why.
    pub reason: String,
}

/// The record of what was given and what was chosen.
pub(super) struct Choices(pub Vec<Choice>);

impl Choices {
    pub fn note(&mut self, name: &'static str, value: String, reason: &str) {
        self.0.push(Choice { name, value, reason: reason.into() });
    }

    pub fn note_width(&mut self, physics: &Physics) {
        let (name, reason) = match physics.exact_phases {
            Some(_) if physics.has_one_well => {
                ("interface width", "from ε and the potential's one well".into())
            }
            Some([low, high]) => (
                "interface width",
                format!("from ε and the phases at u = {} and {}", readable(low), readable(high)),
            ),
            None => (
                "finest detail",
                "a tenth of the domain, since a convex potential makes no interfaces".into(),
            ),
        };
        self.note(name, readable(physics.interface_width), &reason);
    }

    /// Smooth global features are at their weakest here, which the reader should know.
    pub fn note_shape(&mut self, domain: &Domain) {
        if let pieces @ 2.. = domain.pieces() {
            self.note(
                "pieces",
                pieces.to_string(),
                "solved together; only a wide gap keeps their masses apart",
            );
        }
        if let corners @ 1.. = domain.reentrant_corners().len() {
            self.note(
                "inward corners",
                corners.to_string(),
                "diffusion round them may be a per cent or two too fast",
            );
        }
    }

    pub fn settle<T: std::fmt::Debug>(
        &mut self,
        name: &'static str,
        given: Option<T>,
        chosen: T,
        reason: &str,
    ) -> T {
        let (value, reason) = given.map_or((chosen, reason), |given| (given, "as given"));
        self.note(name, format!("{value:?}").to_lowercase().trim_end_matches(".0").into(), reason);
        value
    }
}
