//! Numbers as files store them.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Unsigned,
    Signed,
    Float,
}

/// How one number is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    kind: Kind,
    pub bits: usize,
    is_big_endian: bool,
}

impl Sample {
    /// `None` if there is no such type.
    pub fn new(kind: Kind, bits: usize, is_big_endian: bool) -> Option<Self> {
        let sizes: &[usize] = match kind {
            Kind::Unsigned => &[1, 2, 4, 8, 16, 32, 64],
            Kind::Signed => &[8, 16, 32, 64],
            Kind::Float => &[16, 32, 64],
        };
        sizes.contains(&bits).then_some(Self { kind, bits, is_big_endian })
    }

    pub fn is_whole(&self) -> bool {
        self.kind != Kind::Float
    }

    /// The number that stands for white, or for opaque.
    pub fn full_scale(&self) -> f64 {
        match self.kind {
            Kind::Unsigned => 2f64.powi(self.bits as i32) - 1.0,
            Kind::Signed => 2f64.powi(self.bits as i32 - 1) - 1.0,
            Kind::Float => 1.0,
        }
    }

    /// Replaces `numbers` with all that `bytes` hold. Numbers of under a byte start at its highest bit.
    pub fn decode(&self, bytes: &[u8], numbers: &mut Vec<f64>) {
        numbers.clear();
        match (self.kind, self.bits) {
            (Kind::Unsigned, bits @ ..8) => numbers.extend(bytes.iter().flat_map(|byte| {
                (0..8).step_by(bits).map(move |skipped| f64::from((byte << skipped) >> (8 - bits)))
            })),
            (Kind::Unsigned, 8) => self.words(bytes, numbers, |word| u8::from_le_bytes(word).into()),
            (Kind::Unsigned, 16) => self.words(bytes, numbers, |word| u16::from_le_bytes(word).into()),
            (Kind::Unsigned, 32) => self.words(bytes, numbers, |word| u32::from_le_bytes(word).into()),
            (Kind::Unsigned, _) => self.words(bytes, numbers, |word| u64::from_le_bytes(word) as f64),
            (Kind::Signed, 8) => self.words(bytes, numbers, |word| i8::from_le_bytes(word).into()),
            (Kind::Signed, 16) => self.words(bytes, numbers, |word| i16::from_le_bytes(word).into()),
            (Kind::Signed, 32) => self.words(bytes, numbers, |word| i32::from_le_bytes(word).into()),
            (Kind::Signed, _) => self.words(bytes, numbers, |word| i64::from_le_bytes(word) as f64),
            (Kind::Float, 16) => self.words(bytes, numbers, |word| half::f16::from_le_bytes(word).into()),
            (Kind::Float, 32) => self.words(bytes, numbers, |word| f32::from_le_bytes(word).into()),
            (Kind::Float, _) => self.words(bytes, numbers, f64::from_le_bytes),
        }
    }

    fn words<const N: usize>(&self, bytes: &[u8], numbers: &mut Vec<f64>, number: impl Fn([u8; N]) -> f64) {
        numbers.extend(bytes.as_chunks::<N>().0.iter().copied().map(|mut word| {
            if self.is_big_endian {
                word.reverse();
            }
            number(word)
        }));
    }
}
