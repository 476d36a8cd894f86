//! Sorts returns into groups that move alike, and levels that lie at like heights.

pub const GROUPS: usize = 16;
pub const LEVELS: usize = 8;

/// Which earlier points predict a point's position.
#[derive(Clone, Copy)]
pub struct ReturnKind {
    /// For the steps in x and y.
    pub group: u8,
    /// For the height: how many returns follow this one.
    pub level: u8,
}

/// The format's groups for point formats 0 to 3. A row is a number of returns, and its hexadecimal
/// digits are the groups of the return numbers.
const POINTWISE_GROUPS: [&[u8; 8]; 8] = [
    b"FEDCBA98",
    b"E0136AA9",
    b"D1247BBA",
    b"C3458CCB", //
    b"B6789DDC",
    b"AABCDEED",
    b"9ABCDEFE",
    b"89ABCDEF",
];

/// The same for point formats 6 to 8, which have six groups.
const LAYERED_GROUPS: [&[u8; 16]; 16] = [
    b"0123453445555555",
    b"1013333333333333",
    b"2124444444433333",
    b"3345444444444444",
    b"4344544444444444",
    b"5344454444444444",
    b"3344445444444444",
    b"4344444544444444",
    b"4344444454444444",
    b"5344444445444444",
    b"5344444444544444",
    b"5334444444455444",
    b"5334444444455544",
    b"5334444444445554",
    b"5334444444444555",
    b"5334444444444455",
];

/// By the byte of returns, which has the return number and then the number of returns.
const fn kinds<const SIDE: usize>(groups: [&[u8; SIDE]; SIDE]) -> [ReturnKind; 256] {
    let mut kinds = [ReturnKind { group: 0, level: 0 }; 256];
    let mut byte = 0;
    while byte < 256 {
        let number = byte % SIDE;
        let count = byte / SIDE % SIDE;
        let digit = groups[count][number];
        let following = count.abs_diff(number) as u8;
        kinds[byte] = ReturnKind {
            group: if digit >= b'A' {
                digit - b'A' + 10
            } else {
                digit - b'0'
            },
            level: if following < 7 { following } else { 7 },
        };
        byte += 1;
    }
    kinds
}

static POINTWISE: [ReturnKind; 256] = kinds(POINTWISE_GROUPS);
static LAYERED: [ReturnKind; 256] = kinds(LAYERED_GROUPS);

impl ReturnKind {
    #[inline(always)]
    pub fn pointwise(returns: u8) -> Self {
        POINTWISE[usize::from(returns)]
    }

    /// A new pulse and a further return of the same pulse are in different groups.
    #[inline(always)]
    pub fn layered(returns: u8, is_new_time: bool) -> Self {
        let kind = LAYERED[usize::from(returns)];
        Self {
            group: 2 * kind.group + u8::from(is_new_time),
            ..kind
        }
    }
}
