//! Work on a range in parallel, with results that are joined in order.

use std::ops::Range;

use rayon::prelude::*;

/// The length of a slice. It is fixed, so that results do not depend on the number of threads.
pub const SLICE: usize = 1 << 13;

/// Lets workers `fill` themselves from the slices of a range. One thread calls `join` on each in the order of the
/// slices, while the others fill further workers.
pub fn in_slices<W: Send>(
    count: usize,
    worker: impl Fn() -> W,
    fill: impl Fn(&mut W, Range<usize>) + Sync,
    mut join: impl FnMut(&mut W) + Send,
) {
    if count <= SLICE {
        let mut only = worker();
        fill(&mut only, 0..count);
        return join(&mut only);
    }
    let (lanes, slices) = (2 * rayon::current_num_threads(), count.div_ceil(SLICE));
    let (mut filling, mut filled, mut waiting) = (Vec::new(), Vec::new(), 0);
    for first in (0..slices + lanes).step_by(lanes) {
        let used = slices.saturating_sub(first).min(lanes);
        filling.resize_with(filling.len().max(used), &worker);
        let slice = |lane: usize| (first + lane) * SLICE..count.min((first + lane + 1) * SLICE);
        rayon::join(
            || filled[..waiting].iter_mut().for_each(&mut join),
            || filling[..used].par_iter_mut().enumerate().for_each(|(lane, worker)| fill(worker, slice(lane))),
        );
        std::mem::swap(&mut filling, &mut filled);
        waiting = used;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_index_is_joined_once_and_in_order() {
        for count in [0, 1, SLICE, SLICE + 1, 4 * SLICE, 37 * SLICE - 5] {
            let mut all = Vec::new();
            in_slices(count, Vec::new, |own, range| own.extend(range), |own| all.append(own));
            assert!(all.into_iter().eq(0..count));
        }
    }
}
