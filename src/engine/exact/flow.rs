//! The paper's weak combined transitions, as flow problems.
//!
//! Probability flows from the start through silent choices, through one choice with the action unless that is silent,
//! and through silent choices again; then it stops. A *node* is a state before or after the action, and an *edge* is a
//! choice taken at a node. The flow must end in the wanted distribution.
//!
//! A graph search, in time linear in what it reaches, first keeps only the edges that can end within the support of
//! that distribution for sure. That settles most questions; what is left is a linear programme.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, Exhausted, Graph, Lists, Meter, Numbers, Rational, SILENT, StateId};

use crate::engine::common::scc::Sccs;
use crate::engine::common::sparse::SparseVector;
use crate::engine::common::substitution::Substitution;
use crate::engine::lp::{self, Feasibility, FlowProblem};

/// The node of a state that the search has not met.
const UNSEEN: u32 = u32::MAX;
/// Searching through so many branches is one unit of work.
const SEARCHED_BRANCHES_PER_UNIT: u64 = 4;
/// The work of setting up a linear programme of any size.
const WORK_PER_PROGRAMME: u64 = 8;
/// The work of writing one of its columns.
const WORK_PER_COLUMN: u64 = 2;

/// Answers questions about the weak transitions of one automaton without silent end components.
pub struct WeakTransitions<'a> {
    graph: &'a Graph,
    numbers: &'a Numbers,
    /// The classes for which stopping at a state counts; without them, each state is its own class.
    classes: Option<&'a Substitution>,
    meter: &'a Meter,
    /// By choice: whether no flow may use it.
    pub(super) is_banned: Vec<bool>,
    /// By state: the position of its SCC of silent steps. No silent step raises it.
    ranks: Vec<u32>,
    /// By class: the lowest rank among its members.
    lowest_ranks: Vec<u32>,
    /// By state, before and after the action: its position in `nodes`, or `UNSEEN`.
    node_ids: Vec<[u32; 2]>,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

struct Node {
    state: StateId,
    has_acted: bool,
    can_stop: bool,
    /// The number of its live edges, plus 1 if it can stop. No flow may enter a node without any.
    exits: u32,
}

struct Edge {
    source: u32,
    choice: usize,
    /// Whether the action is done at its targets.
    has_acted: bool,
    is_live: bool,
}

/// The weak transition that is asked for.
struct Goal<'a> {
    action: ActionId,
    wanted: &'a [Branch],
    /// From a state of lower rank, silent steps reach no wanted class.
    lowest_rank: u32,
}

impl<'a> WeakTransitions<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        numbers: &'a Numbers,
        classes: Option<&'a Substitution>,
        meter: &'a Meter,
    ) -> Self {
        let ranks = Sccs::of_silent_steps(graph).index_of;
        let mut lowest_ranks = ranks.clone();
        if let Some(classes) = classes {
            for state in graph.states() {
                if let Some(class) = classes.single(state) {
                    lowest_ranks[class] = lowest_ranks[class].min(ranks[state]);
                }
            }
        }
        Self {
            graph,
            numbers,
            classes,
            meter,
            is_banned: vec![false; graph.choice_count()],
            ranks,
            lowest_ranks,
            node_ids: vec![[UNSEEN; 2]; graph.state_count()],
            nodes: Vec::new(),
            edges: Vec::new(),
        }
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
        let mut weak_transitions = WeakTransitions::new(graph, numbers, None, meter);
        let refutation = weak_transitions.refute(&[Branch::certain(state)], action, wanted).ok()?;
        Some(refutation.is_none())
    }

    /// `None` if `start` can weakly do the action and end in `wanted`. Otherwise weights from 0 to 1 on the wanted
    /// classes, under which `wanted` is better than every weak transition that ends in those classes for sure.
    pub(super) fn refute(
        &mut self,
        start: &[Branch],
        action: ActionId,
        wanted: &[Branch],
    ) -> Result<Option<SparseVector>, Exhausted> {
        self.forget_last_search();
        let lowest_rank = wanted.iter().map(|branch| self.lowest_ranks[branch.target]).min().unwrap_or(0);
        let goal = Goal { action, wanted, lowest_rank };
        let has_acted = action == SILENT;
        let sources: Vec<u32> = start.iter().map(|branch| self.add_node(branch.target, has_acted, &goal)).collect();
        self.search(&goal)?;
        self.remove_edges_into_dead_ends();

        let wanted_classes = wanted.iter().map(|branch| branch.target.0);
        let can_end_in_support = sources.iter().all(|&node| self.nodes[node as usize].exits > 0);
        if !can_end_in_support {
            // No weak transition ends in the wanted classes for sure, so any weights will do.
            return Ok(Some(wanted_classes.map(|class| (class, Rational::ZERO)).collect()));
        }
        if wanted.len() == 1 {
            return Ok(None);
        }
        match lp::solve(&self.flow_problem(start, &sources, wanted), self.meter)? {
            Feasibility::Feasible => Ok(None),
            Feasibility::Infeasible(weights) => Ok(Some(wanted_classes.zip(into_unit_interval(&weights)).collect())),
        }
    }

    fn forget_last_search(&mut self) {
        for node in self.nodes.drain(..) {
            self.node_ids[node.state] = [UNSEEN; 2];
        }
        self.edges.clear();
    }

    /// The distribution over classes for which stopping at the state counts.
    fn image(&self, state: StateId) -> impl Iterator<Item = Branch> {
        let in_classes = self.classes.map(|classes| classes.image(state));
        let itself = if in_classes.is_none() { Some(Branch::certain(state)) } else { None };
        in_classes.into_iter().flatten().chain(itself)
    }

    fn can_stop(&self, state: StateId, has_acted: bool, goal: &Goal) -> bool {
        let is_wanted = |class: StateId| goal.wanted.binary_search_by_key(&class, |branch| branch.target).is_ok();
        has_acted && self.image(state).all(|part| is_wanted(part.target))
    }

    fn node_id(&self, state: StateId, has_acted: bool) -> u32 {
        self.node_ids[state][usize::from(has_acted)]
    }

    /// Adds the node unless it is known, and returns its id.
    fn add_node(&mut self, state: StateId, has_acted: bool, goal: &Goal) -> u32 {
        if self.node_id(state, has_acted) == UNSEEN {
            self.node_ids[state][usize::from(has_acted)] = self.nodes.len() as u32;
            let can_stop = self.can_stop(state, has_acted, goal);
            self.nodes.push(Node { state, has_acted, can_stop, exits: can_stop.into() });
        }
        self.node_id(state, has_acted)
    }

    /// Whether a look at the state alone shows that no flow may enter it.
    fn is_dead_end(&self, state: StateId, has_acted: bool, goal: &Goal) -> bool {
        if has_acted && self.ranks[state] < goal.lowest_rank {
            return true;
        }
        let is_allowed = |action: ActionId| action == SILENT || (!has_acted && action == goal.action);
        let can_move = self.graph.choices(state).any(|choice| is_allowed(self.graph.action(choice)));
        !can_move && !self.can_stop(state, has_acted, goal)
    }

    /// Adds, breadth first, all edges and nodes that flow from the known nodes could use.
    fn search(&mut self, goal: &Goal) -> Result<(), Exhausted> {
        let graph = self.graph;
        let mut source = 0;
        while let Some(&Node { state, has_acted: had_acted, .. }) = self.nodes.get(source) {
            self.meter.charge(1 + graph.successors(state).len() as u64 / SEARCHED_BRANCHES_PER_UNIT)?;
            for choice in graph.choices(state) {
                let action = graph.action(choice);
                let acts_now = !had_acted && action == goal.action;
                let is_allowed = acts_now || action == SILENT;
                if !is_allowed || self.is_banned[choice] {
                    continue;
                }
                let has_acted = had_acted || acts_now;
                let branches = graph.branches(choice);
                if branches.iter().any(|branch| self.is_dead_end(branch.target, has_acted, goal)) {
                    continue;
                }
                for branch in branches {
                    self.add_node(branch.target, has_acted, goal);
                }
                self.edges.push(Edge { source: source as u32, choice, has_acted, is_live: true });
                self.nodes[source].exits += 1;
            }
            source += 1;
        }
        Ok(())
    }

    /// The nodes that an edge leads to, each with its probability.
    fn targets(&self, edge: &Edge) -> impl Iterator<Item = (u32, &'a Rational)> {
        let branches = self.graph.branches(edge.choice);
        branches.iter().map(|branch| (self.node_id(branch.target, edge.has_acted), &self.numbers[branch.weight]))
    }

    /// Removes the edges that may lead to a node without exits. No scheduler can circle for ever, so what is left ends.
    fn remove_edges_into_dead_ends(&mut self) {
        let edges_into = Lists::grouped(self.nodes.len(), || {
            let numbered_edges = self.edges.iter().zip(0u32..);
            numbered_edges.flat_map(|(edge, id)| self.targets(edge).map(move |(target, _)| (target, id)))
        });
        let mut dead_ends: Vec<usize> = (0..self.nodes.len()).filter(|&node| self.nodes[node].exits == 0).collect();
        while let Some(dead_end) = dead_ends.pop() {
            for &id in &edges_into[dead_end] {
                let edge = &mut self.edges[id as usize];
                if !edge.is_live {
                    continue;
                }
                edge.is_live = false;
                let source = edge.source as usize;
                self.nodes[source].exits -= 1;
                if self.nodes[source].exits == 0 {
                    dead_ends.push(source);
                }
            }
        }
    }

    /// A row per node that live edges reach (outflow minus inflow is what starts there), then a row per wanted class.
    /// A column per live edge, then a column per node that can stop.
    fn flow_problem(&self, start: &[Branch], sources: &[u32], wanted: &[Branch]) -> FlowProblem {
        let live_edges = Lists::grouped(self.nodes.len(), || {
            let numbered_edges = self.edges.iter().zip(0u32..);
            numbered_edges.filter(|(edge, _)| edge.is_live).map(|(edge, id)| (edge.source, id))
        });
        // The node of each row, in the order in which a search from the sources meets them.
        let mut row_nodes: IndexSet<u32> = sources.iter().copied().collect();
        let mut columns = Vec::new();
        let mut row = 0;
        while let Some(&node) = row_nodes.get_index(row) {
            for &id in &live_edges[node] {
                let mut column = SparseVector::new();
                for (target, probability) in self.targets(&self.edges[id as usize]) {
                    let (target_row, _) = row_nodes.insert_full(target);
                    column.push((target_row as u32, -probability));
                }
                column.push((row as u32, Rational::ONE));
                columns.push(column);
            }
            row += 1;
        }

        let node_count = row_nodes.len();
        let weight = |branch: &Branch| self.numbers[branch.weight].clone();
        let class_row = |class: StateId| (node_count + wanted.partition_point(|branch| branch.target < class)) as u32;
        for (row, &node) in (0..).zip(&row_nodes) {
            let node = &self.nodes[node as usize];
            if node.can_stop {
                let delivered = self.image(node.state).map(|part| (class_row(part.target), weight(&part)));
                columns.push(delivered.chain([(row, Rational::ONE)]).collect());
            }
        }

        let mut right_side: Vec<Rational> = start.iter().map(weight).collect();
        right_side.resize(node_count, Rational::ZERO);
        right_side.extend(wanted.iter().map(weight));
        self.meter.count(WORK_PER_PROGRAMME + WORK_PER_COLUMN * columns.len() as u64);
        FlowProblem { columns, right_side, node_count }
    }
}

/// Shifts and scales the weights to lie from 0 to 1. That keeps the order of the means of all distributions.
fn into_unit_interval(weights: &[Rational]) -> Vec<Rational> {
    let least = weights.iter().min().cloned().unwrap_or(Rational::ZERO);
    let shifted: Vec<Rational> = weights.iter().map(|weight| weight - &least).collect();
    let divisor = shifted.iter().cloned().fold(Rational::ONE, Rational::max);
    shifted.iter().map(|weight| weight / &divisor).collect()
}
