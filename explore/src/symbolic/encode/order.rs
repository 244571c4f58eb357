//! Chooses the order of the variables, on which the size of every diagram depends.
//!
//! A variable that most moves use, such as a program counter, comes first: it selects what the rest means. The others
//! start in the file's order, and are drawn towards those that they are used with, by the FORCE heuristic of Aloul,
//! Markov and Sakallah.

use super::footprint::Footprint;

/// A variable is a *control* if this many times as many moves use it as use the median one.
const CONTROL_FACTOR: u64 = 4;
const FORCE_ROUNDS: usize = 30;

/// Slots that should be near each other.
struct Group {
    slots: Vec<u32>,
    weight: f64,
}

/// The stored slots, from the first bit on.
pub fn variable_order(footprint: &Footprint) -> Vec<u32> {
    let uses = |slot: u32| footprint.uses[slot as usize];
    let stored = (0..footprint.is_stored.len() as u32).filter(|&slot| footprint.is_stored[slot as usize]);
    let mut counts: Vec<u64> = stored.clone().map(uses).filter(|&count| count > 0).collect();
    counts.sort_unstable();
    let median = counts.get(counts.len() / 2).copied().unwrap_or(1);
    let is_control = |slot: u32| uses(slot) >= CONTROL_FACTOR * median;
    let (mut order, others): (Vec<u32>, Vec<u32>) = stored.partition(|&slot| is_control(slot));
    order.sort_by_key(|&slot| std::cmp::Reverse(uses(slot)));

    let mut groups = Vec::new();
    for (slots, &count) in &footprint.groups {
        let slots: Vec<u32> = slots.iter().copied().filter(|&slot| !is_control(slot)).collect();
        if slots.len() > 1 {
            // A large group says little about any two of its slots.
            let weight = (count as f64).sqrt() / ((slots.len() - 1) * (slots.len() - 1)) as f64;
            groups.push(Group { slots, weight });
        }
    }
    groups.sort_by(|left, right| left.slots.cmp(&right.slots).then(left.weight.total_cmp(&right.weight)));
    order.extend(force(others, &groups, footprint.is_stored.len()));
    order
}

/// Moves each slot to the mean centre of its groups, again and again. Returns the order with the shortest spans.
fn force(mut order: Vec<u32>, groups: &[Group], slot_count: usize) -> Vec<u32> {
    let mut best = (f64::INFINITY, Vec::new());
    let mut positions = vec![0.0; slot_count];
    for _ in 0..FORCE_ROUNDS {
        for (position, &slot) in order.iter().enumerate() {
            positions[slot as usize] = position as f64;
        }
        let mut total_span = 0.0;
        let mut pulls = vec![0.0; slot_count];
        let mut weights = vec![0.0; slot_count];
        for group in groups {
            let places = group.slots.iter().map(|&slot| positions[slot as usize]);
            let span = places.clone().fold(f64::MIN, f64::max) - places.clone().fold(f64::MAX, f64::min);
            total_span += group.weight * span;
            let centre = places.sum::<f64>() / group.slots.len() as f64;
            for &slot in &group.slots {
                pulls[slot as usize] += group.weight * centre;
                weights[slot as usize] += group.weight;
            }
        }
        if total_span < best.0 {
            best = (total_span, order.clone());
        }
        let goal = |slot: u32| match weights[slot as usize] {
            0.0 => positions[slot as usize],
            weight => pulls[slot as usize] / weight,
        };
        let before = order.clone();
        order.sort_by(|&left, &right| goal(left).total_cmp(&goal(right)));
        if order == before {
            break;
        }
    }
    best.1
}
