//! The shape `image`.

use anyhow::Result;
use gtransnet_solver::Domain;

use super::document::Document;

pub fn read(document: &mut Document) -> Result<Domain> {
    Err(document.fault("domain.shape", "this shape cannot be read yet"))
}
