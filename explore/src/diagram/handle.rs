//! The names of diagrams and of bits.

/// A diagram of one [`Manager`](super::Manager). Two functions of the state are equal exactly if their diagrams are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Diagram(pub(super) u32);

/// Marks a leaf. The bits above it are free for the cache.
const LEAF_FLAG: u32 = 1 << 28;

/// There are at most this many nodes, and as many leaves.
pub const MAX_IDS: usize = LEAF_FLAG as usize;

impl Diagram {
    /// Also the empty set, and the empty relation.
    pub const ZERO: Self = Self::leaf(0);
    /// Also the set of all states, and the identity relation.
    pub const ONE: Self = Self::leaf(1);

    #[inline]
    pub const fn leaf(value: u32) -> Self {
        assert!(value < LEAF_FLAG, "memory runs out before the ids of leaves do");
        Self(LEAF_FLAG | value)
    }

    /// The value of a constant diagram.
    #[inline]
    pub fn as_leaf(self) -> Option<u32> {
        self.0.checked_sub(LEAF_FLAG)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self == Self::ZERO
    }
}

/// A position in the state. Diagrams test the bits in ascending order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bit(pub u32);

/// What a node tests: a bit of the current state, or just below it the same bit of the next state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(pub u32);

impl Bit {
    #[inline]
    pub(super) fn current(self) -> Level {
        Level(2 * self.0)
    }

    #[inline]
    pub(super) fn next(self) -> Level {
        Level(2 * self.0 + 1)
    }
}

impl Level {
    /// Below all bits.
    pub const OF_LEAVES: Self = Self(u32::MAX);

    #[inline]
    pub fn bit(self) -> Bit {
        Bit(self.0 / 2)
    }

    #[inline]
    pub fn is_next(self) -> bool {
        self.0 % 2 == 1
    }
}

/// Mixes three words. The high bits of the result are the good ones.
#[inline]
pub fn hash([first, second, third]: [u32; 3]) -> u32 {
    let pair = (u64::from(first) << 32 | u64::from(second)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (pair ^ pair >> 32 ^ u64::from(third) << 7).wrapping_mul(0xd6e8_feb8_6659_fd93);
    (mixed >> 32) as u32
}
