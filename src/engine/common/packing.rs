//! Two 32-bit halves in one word, so that a pair is compared, sorted and hashed in one step.

#[inline(always)]
pub fn pack(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

#[inline(always)]
pub fn high_half(word: u64) -> u32 {
    (word >> 32) as u32
}

#[inline(always)]
pub fn low_half(word: u64) -> u32 {
    word as u32
}
