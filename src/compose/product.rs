//! The reachable product of a few components.

use jani_reduce_explore::Palette;
use jani_reduce_model::{ActionId, Branch, Lists, Num, Numbers, RATE, SILENT, StateId};
use rustc_hash::FxHashMap;

use super::component::{Component, Outcome, Rules, is_port};
use super::tuples::{MOST_MEMBERS, Tuple, Tuples};
use crate::view::{Earnings, NOTHING};

/// By member: its port, or `SILENT` if it takes no part.
pub type Combination = [ActionId; MOST_MEMBERS];

/// How the members move together.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Recipe {
    /// By action of the product: the combinations that make it up. The first action is the silent one.
    pub actions: Vec<Vec<Combination>>,
    /// By action: whether it keeps time from passing.
    pub urgent: Vec<bool>,
}

/// An outcome of a move in the making.
#[derive(Clone, Copy)]
struct Partial {
    tuple: Tuple,
    paid: Earnings,
    weight: Num,
}

struct Builder<'a> {
    members: &'a [&'a Component],
    product: Component,
    tuples: Tuples,
    numbers: Numbers,
    /// The moves of the current state, each with its action and its range of `outcomes`.
    moves: Vec<(ActionId, usize, usize)>,
    outcomes: Vec<Outcome>,
    partials: Vec<Partial>,
}

/// `None` if the product has more than `most` states and branches.
pub fn product(
    members: &[&Component],
    recipe: &Recipe,
    mut palette: Palette,
    rules: &Rules,
    most: usize,
) -> Option<Component> {
    let all = || {
        recipe
            .actions
            .iter()
            .zip((0..).map(ActionId))
            .flat_map(|(combinations, action)| combinations.iter().map(move |it| (*it, action)))
    };
    // A combination is found through the first member that takes part.
    let led = |member: usize| {
        let own = || {
            all()
                .filter(move |(ports, _)| ports.iter().position(|&port| port != SILENT) == Some(member))
                .map(move |it| (it.0[member], it))
        };
        Lists::grouped(
            members[member]
                .graph
                .actions()
                .iter()
                .filter(|&&it| is_port(it))
                .copied()
                .chain(own().map(|it| it.0))
                .max()
                .map_or(0, |it| it.index() + 1),
            own,
        )
    };
    let led: Vec<Lists<(Combination, ActionId)>> = (0..members.len()).map(led).collect();
    let tuples = Tuples::new(&members.iter().map(|member| member.graph.state_count()).collect::<Vec<_>>(), most);
    let (product, numbers, (moves, outcomes, partials)) =
        (Component::empty(rules), rules.numbers.clone(), Default::default());
    let mut builder = Builder { members, product, tuples, numbers, moves, outcomes, partials };
    builder.start();
    let (mut colours, mut row) = (FxHashMap::<[u32; MOST_MEMBERS], u32>::default(), Vec::new());
    while let Some(&tuple) = builder.tuples.found.get(builder.product.graph.state_count()) {
        let own = std::array::from_fn(|at| members.get(at).map_or(0, |member| member.colours[tuple[at]]));
        let colour = *colours
            .entry(own)
            .or_insert_with(|| palette.blend(members.iter().zip(&tuple).map(|(member, &state)| member.hue(state))));
        builder.product.colours.push(colour);
        if !palette.hue(colour).is_final {
            builder.port_moves(tuple, &led, rules);
            if !builder.moves.iter().any(|it| it.0 != RATE && recipe.urgent[it.0]) {
                builder.lone_moves(tuple, RATE);
            }
        }
        let Builder { product, numbers, moves, outcomes, .. } = &mut builder;
        moves.sort_by_key(|it| it.0);
        for race in moves.chunk_by(|a, b| a.0 == b.0 && (a.0 == RATE || rules.timed_ports)) {
            race.iter().for_each(|&(_, start, end)| row.extend(&outcomes[start..end]));
            product.push(race[0].0, &mut row, numbers);
        }
        product.graph.close_state();
        jani_reduce_model::checkpoint();
        moves.clear();
        outcomes.clear();
        (builder.tuples.found.len() + builder.product.graph.branch_count() <= most).then_some(())?;
    }
    Some(Component { hues: palette.into_hues(), ..builder.product })
}

impl Builder<'_> {
    fn start(&mut self) {
        let mut tuples = vec![[StateId(0); MOST_MEMBERS]];
        for (at, member) in self.members.iter().enumerate() {
            let with = |mut tuple: Tuple, state| (tuple[at] = state, tuple).1;
            tuples = tuples
                .into_iter()
                .flat_map(|tuple| member.initial.iter().map(move |&state| with(tuple, state)))
                .collect();
        }
        self.product.initial = tuples.into_iter().map(|tuple| self.tuples.number(tuple)).collect();
    }

    fn lone_moves(&mut self, tuple: Tuple, action: ActionId) {
        for (at, member) in self.members.iter().enumerate() {
            member.choices(tuple[at], action).for_each(|choice| self.add_move(tuple, action, &[(at, choice)]));
        }
    }

    /// The silent moves, and those of the ports.
    fn port_moves(&mut self, tuple: Tuple, led: &[Lists<(Combination, ActionId)>], rules: &Rules) {
        self.lone_moves(tuple, SILENT);
        let mut picks = [(0, 0); MOST_MEMBERS];
        for (at, member) in self.members.iter().enumerate() {
            for choice in member.graph.choices(tuple[at]).filter(|&choice| is_port(member.graph.action(choice))) {
                picks[0] = (at, choice);
                for (ports, action) in &led[at][member.graph.action(choice)] {
                    self.complete(
                        tuple,
                        if *action == SILENT && rules.timed_ports { RATE } else { *action },
                        ports,
                        &mut picks,
                        1,
                    );
                }
            }
        }
    }

    /// Adds the moves in which the later members of a combination join the `count` choices picked so far.
    #[inline]
    fn complete(
        &mut self,
        tuple: Tuple,
        action: ActionId,
        ports: &Combination,
        picks: &mut [(usize, usize); MOST_MEMBERS],
        count: usize,
    ) {
        let Some(next) = (picks[count - 1].0 + 1..self.members.len()).find(|&member| ports[member] != SILENT) else {
            return self.add_move(tuple, action, &picks[..count]);
        };
        for choice in self.members[next].choices(tuple[next], ports[next]) {
            picks[count] = (next, choice);
            self.complete(tuple, action, ports, picks, count + 1);
        }
    }

    #[inline]
    fn add_move(&mut self, tuple: Tuple, action: ActionId, picks: &[(usize, usize)]) {
        let (mut next, start) = (tuple, self.outcomes.len());
        let is_certain = |&(at, choice): &(usize, usize)| match (
            self.members[at].graph.branches(choice),
            &self.members[at].paid[..],
        ) {
            (&[Branch { target, weight: Num::ONE }], []) => {
                next[at] = target;
                true
            }
            _ => false,
        };
        if picks.iter().all(is_certain) {
            self.outcomes.push(Outcome { target: self.tuples.number(next), paid: NOTHING, weight: Num::ONE });
            return self.moves.push((action, start, start + 1));
        }
        self.partials.push(Partial { tuple, paid: NOTHING, weight: Num::ONE });
        let mut done = 0;
        for &(at, choice) in picks {
            for earlier in std::mem::replace(&mut done, self.partials.len())..done {
                for outcome in self.members[at].outcomes(choice) {
                    let Partial { mut tuple, paid, weight } = self.partials[earlier];
                    tuple[at] = outcome.target;
                    let paid = if outcome.paid == NOTHING { paid } else { self.sum(paid, at, outcome.paid) };
                    self.partials.push(Partial { tuple, paid, weight: self.numbers.mul(weight, outcome.weight) });
                }
            }
        }
        for Partial { tuple, paid, weight } in self.partials.drain(..).skip(done) {
            self.outcomes.push(Outcome { target: self.tuples.number(tuple), paid, weight });
        }
        self.moves.push((action, start, self.outcomes.len()));
    }

    fn sum(&mut self, so_far: Earnings, member: usize, more: Earnings) -> Earnings {
        let pairs = self.product.earnings[so_far.index()].iter().zip(&self.members[member].earnings[more.index()]);
        let sum = pairs.map(|(&a, &b)| self.numbers.add(a, b)).collect();
        Earnings::at(self.product.earnings.insert_full(sum).0)
    }
}
