//! Reads and writes as messages on a byte stream.

/// The magic, the kind, the length and the address.
pub(super) const HEAD: usize = 16;
/// The longest payload.
pub(super) const MOST_PAYLOAD: usize = 4 << 20;
/// The longest text of a refusal.
pub(super) const MOST_TEXT: usize = 1024;
const MAGIC: [u8; 3] = *b"PFL";

pub(super) const READ: u8 = b'R';
pub(super) const WRITE: u8 = b'W';
pub(super) const MEMORY: u8 = b'M';
pub(super) const NOTE: u8 = b'N';
pub(super) const DATA: u8 = b'D';
pub(super) const REFUSAL: u8 = b'E';

/// The start of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Head {
    pub kind: u8,
    /// The bytes that follow; for a read, those that are asked for.
    pub length: usize,
    pub address: u64,
}

impl Head {
    /// `None` without the magic.
    pub fn parse(bytes: [u8; HEAD]) -> Option<Self> {
        let [p, f, l, kind, a, b, c, d, address @ ..] = bytes;
        let (length, address) = (u32::from_le_bytes([a, b, c, d]) as usize, u64::from_le_bytes(address));
        ([p, f, l] == MAGIC).then_some(Self { kind, length, address })
    }

    pub fn to_bytes(self) -> Vec<u8> {
        [&MAGIC[..], &[self.kind], &(self.length as u32).to_le_bytes(), &self.address.to_le_bytes()].concat()
    }
}

pub(super) fn message(kind: u8, address: u64, payload: &[u8]) -> Vec<u8> {
    let mut bytes = Head { kind, length: payload.len(), address }.to_bytes();
    bytes.extend(payload);
    bytes
}

pub(super) fn to_bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub(super) fn to_words(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes)
}
