//! Path formulas over the labels `a` and `goal`, each with a deterministic automaton that decides it.

/// A monitor starts with the memory 0, and has fewer memories than this.
pub const MEMORIES: usize = 5;

pub struct Monitor {
    pub formula: &'static str,
    /// The next memory, after a state in which `a` and `goal` have these values.
    pub step: fn(usize, bool, bool) -> usize,
    /// The verdict on a path is that of its memories from some point on.
    pub accepts: fn(usize) -> bool,
}

pub const SEEN_A: usize = 1;
pub const SEEN_GOAL: usize = 2;
pub const BOTH_SEEN: usize = SEEN_A | SEEN_GOAL;

fn sightings(seen: usize, a: bool, goal: bool) -> usize {
    (seen & BOTH_SEEN) | if a { SEEN_A } else { 0 } | if goal { SEEN_GOAL } else { 0 }
}

pub const SIGHTINGS: Monitor =
    Monitor { formula: r#"(F "a") & (F "goal")"#, step: sightings, accepts: |seen| seen == BOTH_SEEN };

const ACCEPTED: usize = 3;
const REJECTED: usize = 4;

/// So many of the formulas, from the first, are co-safe.
pub const CO_SAFE: usize = 5;

pub static PATH_FORMULAS: [Monitor; 7] = [
    SIGHTINGS,
    Monitor {
        formula: r#"F ("a" & (F "goal"))"#,
        step: |memory, a, goal| match memory {
            ACCEPTED => ACCEPTED,
            _ if memory == 0 && !a => 0,
            _ if goal => ACCEPTED,
            _ => 1,
        },
        accepts: |memory| memory == ACCEPTED,
    },
    Monitor {
        formula: r#""a" U (!"a" U "goal")"#,
        step: |memory, a, goal| match memory {
            ACCEPTED | REJECTED => memory,
            _ if goal => ACCEPTED,
            1 if a => REJECTED,
            _ => usize::from(!a),
        },
        accepts: |memory| memory == ACCEPTED,
    },
    Monitor {
        formula: r#"F ("a" & (X "goal"))"#,
        step: |memory, a, goal| if memory == ACCEPTED || memory == 1 && goal { ACCEPTED } else { usize::from(a) },
        accepts: |memory| memory == ACCEPTED,
    },
    Monitor {
        formula: r#"XX "a""#,
        step: |memory, a, _| match memory {
            0 | 1 => memory + 1,
            2 if a => ACCEPTED,
            2 => REJECTED,
            decided => decided,
        },
        accepts: |memory| memory == ACCEPTED,
    },
    Monitor { formula: r#"(F "goal") & (G !"a")"#, step: sightings, accepts: |seen| seen == SEEN_GOAL },
    Monitor { formula: r#"(F "a") => (F "goal")"#, step: sightings, accepts: |seen| seen != SEEN_A },
];
