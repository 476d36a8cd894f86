//! Prefix codes, and how a Brotli stream states them (RFC 7932, section 3).

use super::bits::Bits;

const LONGEST_CODE: u8 = 15;
/// The code in which another code's lengths are stated has these symbols: the lengths, a repeat
/// that is not used here, and a run of zeros. Its own lengths come in this order.
const LENGTH_ORDER: [usize; 18] = [1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15];
const ZERO_RUN: usize = 17;
/// The fixed words for those lengths, from 0 to 5.
const LENGTH_WORDS: [Word; 6] = [
    Word {
        bits: 0b00,
        length: 2,
    },
    Word {
        bits: 0b0111,
        length: 4,
    },
    Word {
        bits: 0b011,
        length: 3,
    },
    Word {
        bits: 0b10,
        length: 2,
    },
    Word {
        bits: 0b01,
        length: 2,
    },
    Word {
        bits: 0b1111,
        length: 4,
    },
];

#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    pub bits: u16,
    pub length: u8,
}

impl Word {
    #[inline(always)]
    pub fn write(self, out: &mut Bits) {
        out.put(self.length.into(), self.bits.into());
    }
}

/// Writes the best code for symbols that occur `counts` times, and returns its words.
pub(super) fn write_code<const N: usize>(counts: &[u32; N], out: &mut Bits) -> [Word; N] {
    let mut used = (0..N).filter(|&symbol| counts[symbol] > 0);
    let first = used.next().unwrap_or(0);
    let Some(last) = used.next_back() else {
        // A simple code of one symbol, which takes no bits.
        out.put(4, 1);
        out.put((N - 1).ilog2() + 1, first as u64);
        return [Word::default(); N];
    };
    let lengths = lengths(counts, LONGEST_CODE);
    write_lengths(&lengths[..=last], out);
    words(&lengths)
}

/// A length, or a run of zeros with three more bits.
struct Token {
    symbol: usize,
    extra: u64,
}

fn tokens(lengths: &[u8]) -> Vec<Token> {
    let mut tokens = Vec::new();
    for run in lengths.chunk_by(|a, b| a == b) {
        if run[0] > 0 || run.len() < 3 {
            tokens.extend(run.iter().map(|&length| Token {
                symbol: length.into(),
                extra: 0,
            }));
            continue;
        }
        // Runs that follow each other are the octal digits of one longer run.
        let start = tokens.len();
        let mut rest = Some(run.len() as u64 - 3);
        while let Some(zeros) = rest {
            tokens.insert(
                start,
                Token {
                    symbol: ZERO_RUN,
                    extra: zeros % 8,
                },
            );
            rest = (zeros / 8).checked_sub(1);
        }
    }
    tokens
}

fn write_lengths(symbol_lengths: &[u8], out: &mut Bits) {
    let tokens = tokens(symbol_lengths);
    let mut counts = [0; LENGTH_ORDER.len()];
    // A code needs two symbols.
    counts[0] = 1;
    tokens.iter().for_each(|token| counts[token.symbol] += 1);
    let lengths = lengths(&counts, LENGTH_WORDS.len() as u8 - 1);
    let ordered = LENGTH_ORDER.map(|symbol| lengths[symbol]);
    let stated = ordered
        .iter()
        .rposition(|&length| length > 0)
        .map_or(0, |last| last + 1);
    // A complex code, none of whose first lengths are skipped.
    out.put(2, 0);
    ordered[..stated]
        .iter()
        .for_each(|&length| LENGTH_WORDS[usize::from(length)].write(out));
    let words = words(&lengths);
    for token in tokens {
        words[token.symbol].write(out);
        out.put(if token.symbol == ZERO_RUN { 3 } else { 0 }, token.extra);
    }
}

/// Huffman's lengths for at least two symbols. While one is over `limit`, rare symbols are taken to
/// be less rare.
fn lengths<const N: usize>(counts: &[u32; N], limit: u8) -> [u8; N] {
    let mut symbols: Vec<usize> = (0..N).filter(|&symbol| counts[symbol] > 0).collect();
    symbols.sort_unstable_by_key(|&symbol| u64::from(counts[symbol]) << 32 | symbol as u64);
    let mut least = 1;
    loop {
        let depths = depths(
            symbols
                .iter()
                .map(|&symbol| counts[symbol].max(least))
                .collect(),
        );
        if depths.iter().all(|&depth| depth <= limit) {
            let mut lengths = [0; N];
            symbols
                .iter()
                .zip(depths)
                .for_each(|(&symbol, depth)| lengths[symbol] = depth);
            return lengths;
        }
        least *= 2;
    }
}

/// The depth of each leaf in the tree over these rising `weights`. Inner nodes are made in rising
/// order too, so the lightest node is always at the front of one of the two lists.
fn depths(mut weights: Vec<u32>) -> Vec<u8> {
    let leaves = weights.len();
    let mut parents = vec![0; 2 * leaves - 1];
    let mut next_leaf = 0;
    let mut next_inner = leaves;
    for parent in leaves..parents.len() {
        let mut weight = 0;
        for _ in 0..2 {
            let takes_leaf = next_leaf < leaves
                && (next_inner == parent || weights[next_leaf] <= weights[next_inner]);
            let next = if takes_leaf {
                &mut next_leaf
            } else {
                &mut next_inner
            };
            weight += weights[*next];
            parents[*next] = parent;
            *next += 1;
        }
        weights.push(weight);
    }
    let mut depths = vec![0; parents.len()];
    (0..parents.len() - 1)
        .rev()
        .for_each(|node| depths[node] = depths[parents[node]] + 1);
    depths.truncate(leaves);
    depths
}

/// Words count up by length and then by symbol, and are written from their highest bit.
fn words<const N: usize>(lengths: &[u8; N]) -> [Word; N] {
    const SHARE_BITS: u8 = u16::BITS as u8;
    let share = |length: u8| 1u32 << (SHARE_BITS - length);
    let mut next = [0; LONGEST_CODE as usize + 2];
    lengths
        .iter()
        .filter(|&&length| length > 0)
        .for_each(|&length| next[usize::from(length) + 1] += share(length));
    (1..next.len()).for_each(|length| next[length] += next[length - 1]);
    lengths.map(|length| {
        let start = next[usize::from(length)];
        next[usize::from(length)] += share(length);
        Word {
            bits: (start as u16).reverse_bits(),
            length,
        }
    })
}
