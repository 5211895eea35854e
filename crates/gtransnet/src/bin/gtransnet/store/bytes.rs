//! Little-endian numbers, and lists that start with their length.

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

/// Each method gives `None` if the bytes run out.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn whole(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.0.split_off(..8)?.try_into().ok()?))
    }

    pub fn number(&mut self) -> Option<f64> {
        self.whole().map(f64::from_bits)
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = usize::try_from(self.whole()?).ok()?;
        self.0.split_off(..length)
    }

    pub fn text(&mut self) -> Option<String> {
        String::from_utf8(self.bytes()?.into()).ok()
    }

    pub fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.whole()?).map(|_| read(self)).collect()
    }
}
