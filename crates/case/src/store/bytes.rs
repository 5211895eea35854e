//! Little-endian numbers, and lists that start with their length.

use std::io::{Read, Take};

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn whole(&mut self, value: u64) {
        self.0.extend(value.to_le_bytes());
    }

    pub fn number(&mut self, value: f64) {
        self.whole(value.to_bits());
    }

    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) {
        self.whole(bytes.as_ref().len() as u64);
        self.0.extend(bytes.as_ref());
    }

    pub fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.whole(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }
}

/// Reads from a stream of known length. Each method gives `None` if the bytes run out.
pub struct Reader<R>(pub Take<R>);

impl<R: Read> Reader<R> {
    pub fn remaining(&self) -> u64 {
        self.0.limit()
    }

    pub fn whole(&mut self) -> Option<u64> {
        let mut word = [0; 8];
        self.0.read_exact(&mut word).ok()?;
        Some(u64::from_le_bytes(word))
    }

    pub fn number(&mut self) -> Option<f64> {
        self.whole().map(f64::from_bits)
    }

    /// The next `length` bytes.
    pub fn exactly(&mut self, length: u64) -> Option<Vec<u8>> {
        if length > self.remaining() {
            return None;
        }
        let mut bytes = vec![0; usize::try_from(length).ok()?];
        self.0.read_exact(&mut bytes).ok()?;
        Some(bytes)
    }

    pub fn bytes(&mut self) -> Option<Vec<u8>> {
        let length = self.whole()?;
        self.exactly(length)
    }

    pub fn text(&mut self) -> Option<String> {
        String::from_utf8(self.bytes()?).ok()
    }

    pub fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.whole()?).map(|_| read(self)).collect()
    }
}
