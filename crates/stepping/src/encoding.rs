//! The byte layout of stored fields and states: little-endian 64-bit words, arrays after their length.

use gtransnet_model::SolverError;

/// Writes a stored record.
pub struct Encoder(Vec<u8>);

impl Encoder {
    /// Starts a record with its tag and format version.
    pub fn new(tag: &[u8; 8], version: u64) -> Self {
        let mut encoder = Self(tag.to_vec());
        encoder.integer(version);
        encoder
    }

    /// Appends an integer.
    pub fn integer(&mut self, value: u64) {
        self.0.extend(value.to_le_bytes());
    }

    /// Appends an array of numbers.
    pub fn numbers(&mut self, values: impl IntoIterator<Item = f64>) {
        let (values, start) = (values.into_iter(), self.0.len() + size_of::<u64>());
        self.integer(0);
        self.0.reserve(size_of::<f64>() * values.size_hint().0);
        values.for_each(|value| self.0.extend(value.to_le_bytes()));
        let length = (self.0.len() - start) as u64;
        self.0[start - size_of::<u64>()..start].copy_from_slice(&length.to_le_bytes());
    }

    /// Appends an array of bytes, such as another record.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.integer(bytes.len() as u64);
        self.0.extend(bytes);
    }

    /// The record.
    pub fn finish(self) -> Vec<u8> {
        self.0
    }
}

/// Reads what an [`Encoder`] wrote.
pub struct Decoder<'a>(&'a [u8]);

impl<'a> Decoder<'a> {
    /// Checks the tag and the format version.
    pub fn new(bytes: &'a [u8], tag: &[u8; 8], version: u64) -> Result<Self, SolverError> {
        Ok(Self::up_to(bytes, tag, version)?.0)
    }

    /// The same for a record of any version up to the `latest`. Also returns its version.
    pub fn up_to(bytes: &'a [u8], tag: &[u8; 8], latest: u64) -> Result<(Self, u64), SolverError> {
        let mut decoder = Self(bytes.strip_prefix(tag).ok_or_else(|| unreadable("it is of another kind"))?);
        match decoder.integer()? {
            found if (1..=latest).contains(&found) => Ok((decoder, found)),
            found => Err(unreadable(&format!(
                "it has format {found}, and this release reads {latest}; update gtransnet"
            ))),
        }
    }

    /// The next integer.
    pub fn integer(&mut self) -> Result<u64, SolverError> {
        let (word, rest) = self.0.split_first_chunk().ok_or_else(|| unreadable("it is cut short"))?;
        self.0 = rest;
        Ok(u64::from_le_bytes(*word))
    }

    /// The next array of bytes.
    pub fn bytes(&mut self) -> Result<&'a [u8], SolverError> {
        let length = usize::try_from(self.integer()?).unwrap_or(usize::MAX);
        let (bytes, rest) = self.0.split_at_checked(length).ok_or_else(|| unreadable("it is cut short"))?;
        self.0 = rest;
        Ok(bytes)
    }

    /// The next array of numbers, all of which must be finite.
    pub fn numbers(&mut self) -> Result<Vec<f64>, SolverError> {
        let numbers = self.any_numbers()?;
        if numbers.iter().all(|number| number.is_finite()) {
            Ok(numbers)
        } else {
            Err(unreadable("its numbers are damaged"))
        }
    }

    /// The next array of numbers. Those of μ are NaN where a finite u lies outside the potential's range.
    pub fn any_numbers(&mut self) -> Result<Vec<f64>, SolverError> {
        let (words, []) = self.bytes()?.as_chunks() else {
            return Err(unreadable("its numbers are damaged"));
        };
        Ok(words.iter().map(|word| f64::from_le_bytes(*word)).collect())
    }

    /// The next array, which must have `N` numbers.
    pub fn array<const N: usize>(&mut self) -> Result<[f64; N], SolverError> {
        self.numbers()?.try_into().map_err(|_| unreadable("an array has the wrong length"))
    }
}

pub(crate) fn unreadable(reason: &str) -> SolverError {
    SolverError::Unreadable(reason.into())
}
