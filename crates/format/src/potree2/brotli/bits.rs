//! Writes bits, the lowest first.

#[derive(Default)]
pub(super) struct Bits {
    /// Longer than what is written, so that a whole word can always be stored.
    bytes: Vec<u8>,
    whole_bytes: usize,
    pending: u64,
    pending_bits: u32,
}

impl Bits {
    /// Up to 56 bits of `value`, which has no more.
    #[inline(always)]
    pub fn put(&mut self, bits: u32, value: u64) {
        if self.whole_bytes + size_of::<u64>() > self.bytes.len() {
            self.grow();
        }
        let pending = self.pending | value << self.pending_bits;
        let bits = self.pending_bits + bits;
        self.bytes[self.whole_bytes..][..size_of::<u64>()].copy_from_slice(&pending.to_le_bytes());
        self.whole_bytes += bits as usize / 8;
        self.pending = pending >> (bits & !7);
        self.pending_bits = bits % 8;
    }

    #[cold]
    fn grow(&mut self) {
        self.bytes.resize(2 * self.bytes.len() + 4096, 0);
    }

    /// Fills the last byte with zeros.
    pub fn pad(&mut self) {
        self.put((8 - self.pending_bits) % 8, 0);
    }

    /// The whole bytes since the last call.
    pub fn take(&mut self) -> &[u8] {
        &self.bytes[..std::mem::take(&mut self.whole_bytes)]
    }
}
