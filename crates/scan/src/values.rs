//! The values that occur in a file.

/// A file with more distinct values than this has shades, not labels.
pub const MOST_LABELS: usize = 16;

/// The values that occur in a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Values {
    /// The least and greatest of those that are finite; `None` if there are none.
    pub range: Option<[f64; 2]>,
    /// Each of them, ascending, with its number of pixels; `None` if there are over [`MOST_LABELS`].
    pub labels: Option<Vec<(f64, u64)>>,
}

impl Default for Values {
    fn default() -> Self {
        Self { range: None, labels: Some(Vec::new()) }
    }
}

impl Values {
    pub(crate) fn include(&mut self, values: &[f64]) {
        for equal in values.chunk_by(|a, b| a == b).filter(|equal| equal[0].is_finite()) {
            let (value, count) = (equal[0], equal.len() as u64);
            let [least, greatest] = self.range.unwrap_or([value; 2]);
            self.range = Some([least.min(value), greatest.max(value)]);
            let Some(labels) = &mut self.labels else { continue };
            let index = labels.partition_point(|label| label.0 < value);
            match labels.get_mut(index) {
                Some(label) if label.0 == value => label.1 += count,
                _ => labels.insert(index, (value, count)),
            }
            self.labels.take_if(|labels| labels.len() > MOST_LABELS);
        }
    }
}
