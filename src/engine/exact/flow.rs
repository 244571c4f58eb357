//! The paper's weak combined transitions, as flow problems.
//!
//! Probability flows from the start through silent choices, through one choice with the action unless that is silent,
//! and through silent choices again; then it stops. A node is a state before or after the action. The flow must end in
//! the wanted distribution. Graph search first keeps only what can end within its support for sure, which settles most
//! questions; what is left is a linear programme.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, Numbers, Rational, SILENT, StateId};

use crate::engine::common::absorption::Row;
use crate::engine::common::meter::{Exhausted, Meter};
use crate::engine::common::scc::Components;
use crate::engine::common::substitution::Substitution;
use crate::engine::lp::{self, Outcome, Problem};

const UNSEEN: u32 = u32::MAX;

/// Answers questions about one automaton without silent end components.
pub struct WeakTransitions<'a> {
    graph: &'a Graph,
    numbers: &'a Numbers,
    /// The classes in which stopping at a state counts; without it, each state is its own.
    classes: Option<&'a Substitution>,
    meter: &'a Meter,
    /// Choices that may not be used.
    pub(super) banned: Vec<bool>,
    /// Silent steps never raise the rank.
    rank: Vec<u32>,
    /// The lowest rank among the members of each class.
    floor: Vec<u32>,
    /// By twice the state, plus 1 after the action: its position in `nodes`.
    position: Vec<u32>,
    nodes: Vec<Node>,
    ways: Vec<Way>,
}

struct Node {
    state: StateId,
    done: bool,
    can_stop: bool,
    /// Its live ways, plus 1 if it can stop.
    options: u32,
}

/// A choice taken at a node.
struct Way {
    node: u32,
    choice: usize,
    /// Whether the action is done after it.
    done: bool,
    live: bool,
}

struct Question<'q> {
    action: ActionId,
    wanted: &'q [Branch],
    floor: u32,
}

impl<'a> WeakTransitions<'a> {
    pub(in crate::engine) fn new(
        graph: &'a Graph,
        numbers: &'a Numbers,
        classes: Option<&'a Substitution>,
        meter: &'a Meter,
    ) -> Self {
        let rank = Components::of_silent_steps(graph).of;
        let mut floor = rank.clone();
        for (state, class) in graph.states().filter_map(|state| Some((state, classes?.single(state)?))) {
            floor[class] = floor[class].min(rank[state]);
        }
        let (banned, position) = (vec![false; graph.choice_count()], vec![UNSEEN; 2 * graph.state_count()]);
        Self { graph, numbers, classes, meter, banned, rank, floor, position, nodes: Vec::new(), ways: Vec::new() }
    }

    /// Whether a state of a quotient can weakly do the action and end in `wanted`; `None` if the meter runs out.
    pub fn exists(
        graph: &Graph,
        numbers: &Numbers,
        state: StateId,
        action: ActionId,
        wanted: &[Branch],
        meter: &Meter,
    ) -> Option<bool> {
        let refutation =
            WeakTransitions::new(graph, numbers, None, meter).refute(&[Branch::certain(state)], action, wanted);
        refutation.ok().map(|weights| weights.is_none())
    }

    /// `None` if `start` can weakly do the action and end in `wanted`. Otherwise weights from 0 to 1 on its classes,
    /// under which `wanted` is better than every weak transition that ends in those classes for sure.
    pub(in crate::engine) fn refute(
        &mut self,
        start: &[Branch],
        action: ActionId,
        wanted: &[Branch],
    ) -> Result<Option<Row>, Exhausted> {
        for node in self.nodes.drain(..) {
            self.position[2 * node.state.index() + usize::from(node.done)] = UNSEEN;
        }
        self.ways.clear();
        let floor = wanted.iter().map(|it| self.floor[it.target]).min().unwrap_or(0);
        let question = Question { action, wanted, floor };
        let sources: Vec<u32> = start.iter().map(|it| self.node(it.target, action == SILENT, &question)).collect();
        self.explore(&question)?;
        self.prune();
        let weigh = |weights: Vec<Rational>| Some(wanted.iter().map(|it| it.target.0).zip(weights).collect());
        if sources.iter().any(|&node| self.nodes[node as usize].options == 0) {
            return Ok(weigh(vec![Rational::ZERO; wanted.len()]));
        }
        if wanted.len() == 1 {
            return Ok(None);
        }
        let Outcome::Infeasible(weights) = lp::solve(&self.programme(start, &sources, wanted), self.meter)? else {
            return Ok(None);
        };
        let low = weights.iter().min().cloned().unwrap_or(Rational::ZERO);
        let range = weights.iter().map(|weight| weight - &low).fold(Rational::ONE, Rational::max);
        Ok(weigh(weights.iter().map(|weight| &(weight - &low) / &range).collect()))
    }

    fn image(&self, state: StateId) -> impl Iterator<Item = Branch> {
        let itself = self.classes.is_none().then(|| Branch::certain(state));
        self.classes.into_iter().flat_map(move |classes| classes.of(state)).chain(itself)
    }

    fn can_stop(&self, state: StateId, question: &Question) -> bool {
        self.image(state).all(|part| question.wanted.binary_search_by_key(&part.target, |it| it.target).is_ok())
    }

    fn position(&self, state: StateId, done: bool) -> u32 {
        self.position[2 * state.index() + usize::from(done)]
    }

    fn node(&mut self, state: StateId, done: bool, question: &Question) -> u32 {
        if self.position(state, done) == UNSEEN {
            self.position[2 * state.index() + usize::from(done)] = self.nodes.len() as u32;
            let can_stop = done && self.can_stop(state, question);
            self.nodes.push(Node { state, done, can_stop, options: can_stop.into() });
        }
        self.position(state, done)
    }

    /// Whether a look at the state alone shows that no flow may enter it.
    fn is_hopeless(&self, state: StateId, done: bool, question: &Question) -> bool {
        let moves = self
            .graph
            .choices(state)
            .map(|choice| self.graph.action(choice))
            .any(|it| it == SILENT || !done && it == question.action);
        done && self.rank[state] < question.floor || !(moves || done && self.can_stop(state, question))
    }

    fn explore(&mut self, question: &Question) -> Result<(), Exhausted> {
        let (graph, mut next) = (self.graph, 0);
        while let Some(&Node { state, done, .. }) = self.nodes.get(next) {
            self.meter.charge(1 + graph.successors(state).len() as u64 / 4)?;
            for choice in graph.choices(state) {
                let acts = !done && graph.action(choice) == question.action;
                let usable = !self.banned[choice] && (acts || graph.action(choice) == SILENT);
                if usable
                    && !graph.branches(choice).iter().any(|it| self.is_hopeless(it.target, done || acts, question))
                {
                    graph.branches(choice).iter().for_each(|it| _ = self.node(it.target, done || acts, question));
                    self.ways.push(Way { node: next as u32, choice, done: done || acts, live: true });
                    self.nodes[next].options += 1;
                }
            }
            next += 1;
        }
        Ok(())
    }

    fn targets(&self, way: &Way) -> impl Iterator<Item = (u32, &'a Rational)> {
        self.graph.branches(way.choice).iter().map(|it| (self.position(it.target, way.done), &self.numbers[it.weight]))
    }

    /// Removes the ways that may lead to a node without options. No scheduler can circle for ever, so what is left ends.
    fn prune(&mut self) {
        let edges =
            || self.ways.iter().zip(0u32..).flat_map(|(way, at)| self.targets(way).map(move |target| (target.0, at)));
        let entering = Lists::grouped(self.nodes.len(), edges);
        let mut dead: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.nodes[node].options == 0).collect();
        while let Some(node) = dead.pop() {
            for &at in &entering[node] {
                let way = &mut self.ways[at as usize];
                if std::mem::take(&mut way.live) {
                    self.nodes[way.node as usize].options -= 1;
                    dead.extend((self.nodes[way.node as usize].options == 0).then_some(way.node as usize));
                }
            }
        }
    }

    /// A row per node that live ways reach (outflow minus inflow is what starts there), then a row per wanted class.
    fn programme(&self, start: &[Branch], sources: &[u32], wanted: &[Branch]) -> Problem {
        let live = Lists::grouped(self.nodes.len(), || {
            self.ways.iter().zip(0u32..).filter(|it| it.0.live).map(|(way, at)| (way.node, at))
        });
        let (mut rows, mut columns) = (sources.iter().copied().collect::<indexmap::IndexSet<u32>>(), Vec::new());
        let mut row = 0;
        while let Some(&node) = rows.get_index(row) {
            for &way in &live[node as usize] {
                let inflow = self
                    .targets(&self.ways[way as usize])
                    .map(|(target, weight)| (rows.insert_full(target).0 as u32, -weight));
                columns.push(inflow.chain([(row as u32, Rational::ONE)]).collect::<Row>());
            }
            row += 1;
        }
        for (node, row) in rows.iter().map(|&node| &self.nodes[node as usize]).zip(0..).filter(|it| it.0.can_stop) {
            let class_row = |class: StateId| (rows.len() + wanted.partition_point(|it| it.target < class)) as u32;
            let delivered =
                self.image(node.state).map(|part| (class_row(part.target), self.numbers[part.weight].clone()));
            columns.push(delivered.chain([(row, Rational::ONE)]).collect());
        }
        let amount = |branch: &Branch| self.numbers[branch.weight].clone();
        let mut right_side: Vec<Rational> = start.iter().map(amount).collect();
        right_side.resize(rows.len(), Rational::ZERO);
        right_side.extend(wanted.iter().map(amount));
        self.meter.count(8 + 2 * columns.len() as u64);
        Problem { columns, right_side, nodes: rows.len() }
    }
}
