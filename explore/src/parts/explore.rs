//! Explores some parts as one, with their shares in the other vectors left open.

use jani_reduce_model::{ActionId, Domain, Limits, Model, Num, RATE, Result, Reward, SILENT};
use rustc_hash::FxHashMap;

use super::palette::Hue;
use super::split::{Parts, Share};
use crate::eval::{Node, Slot};
use crate::network::{Participant, Program, Vector};
use crate::prune::Sight;
use crate::request::{Decided, Request};
use crate::runnable::{Prune, Runnable};
use crate::search::{Observer, RewardNodes, Space};

pub struct Part {
    /// Its actions are ports, and its rewards are on the branches. In a CTMC the weights of a port are rates.
    pub model: Model,
    /// By state: the position of its hue.
    pub colours: Vec<u32>,
    pub hues: Vec<Hue>,
    /// What pruning found.
    pub findings: Vec<String>,
}

impl Parts<'_> {
    /// The parts' own variables, and the rewards that their steps earn.
    fn space(&self, parts: &[usize], labels: Vec<Node>) -> Space {
        let whole = &self.program.space;
        let own = |(at, slot): (usize, &Slot)| Slot { transient: !self.holds(parts, at), ..slot.clone() };
        let earned = |step: &Node| RewardNodes { state: Node::Const(0), exit: Node::Const(0), step: step.clone() };
        let mut space = Space {
            kind: whole.kind,
            slots: whole
                .slots
                .iter()
                .enumerate()
                .map(own)
                .chain([Slot::new("poisoned".into(), Domain::Bool, false)])
                .collect(),
            machine: whole.machine.clone(),
            observer: Observer {
                labels,
                rewards: whole.observer.on_steps().map(earned).collect(),
                reads_deadlock: false,
            },
            initial: Vec::new(),
            actions: Vec::new(),
        };
        space.machine.slots.push(0);
        let packing = space.packing(64);
        self.initial_states(parts)
            .into_iter()
            .for_each(|state| _ = packing.pack(&[state, &[0]].concat(), &mut space.initial));
        space
    }

    fn program(&self, parts: &[usize], shares: &[Share], labels: Vec<Node>) -> Program {
        let whole = &self.program;
        let inside: Vec<usize> =
            (0..whole.instances.len()).filter(|&instance| parts.contains(&self.groups.0[instance])).collect();
        let position = |instance: usize| inside.binary_search(&instance).ok();
        let edges = whole
            .edges
            .iter()
            .filter_map(|edge| Some(crate::network::Edge { instance: position(edge.instance)?, ..edge.clone() }));
        let participant = |instance, channel, input_enabled| {
            Some(Participant { instance: position(instance)?, channel, input_enabled })
        };
        let silent = whole.vectors.iter().enumerate().filter(|&(id, _)| self.share(parts, id).is_none()).filter_map(
            |(_, vector)| {
                let participants = vector
                    .participants
                    .iter()
                    .map(|it| participant(it.instance, it.channel, it.input_enabled))
                    .collect::<Option<_>>()?;
                Some(Vector { participants, result: SILENT, urgent: true, partial: false })
            },
        );
        let open = shares.iter().zip(1..).map(|(share, port)| Vector {
            participants: share
                .participants
                .iter()
                .filter_map(|&(instance, channel, joins)| participant(instance, channel, joins))
                .collect(),
            result: ActionId(port),
            urgent: false,
            partial: share.whole_vector.is_none(),
        });
        Program {
            space: self.space(parts, labels),
            instances: inside.iter().map(|&instance| whole.instances[instance].clone()).collect(),
            edges: edges.collect(),
            vectors: silent.chain(open).collect(),
            poison: Some(whole.space.slots.len() as u32),
        }
    }

    /// The labels that the parts decide alone, and the request for them.
    fn request(&self, parts: &[usize], limits: Limits) -> (Vec<Node>, Request) {
        let space = &self.program.space;
        let is_own = |label: &Node| space.machine.reads([label]).iter().all(|&slot| self.holds(parts, slot as usize));
        let own: Vec<usize> = (0..space.observer.labels.len())
            .filter(|&label| self.stop().is_some() && is_own(&space.observer.labels[label]))
            .collect();
        let clause = |clause: &Vec<(usize, bool)>| {
            clause.iter().filter_map(|&(label, wanted)| Some((own.binary_search(&label).ok()?, wanted))).collect()
        };
        let mut request = Request {
            labels: own.iter().map(|&label| self.request.labels[label].clone()).collect(),
            rewards: self.request.rewards.clone(),
            stop: self.stop().map(|stop| Decided(stop.0.iter().map(clause).collect())),
            keep_valuations: true,
            ..Request::new(self.request.urgency.clone(), limits)
        };
        request.rewards.iter_mut().for_each(|reward| reward.per_branch = true);
        (own.iter().map(|&label| space.observer.labels[label].clone()).collect(), request)
    }

    /// `None` if the parts have more than about `most` states.
    pub fn explore(&self, parts: &[usize], most: usize, prune: Prune) -> Result<Option<Part>> {
        let (shares, (labels, request)) =
            (self.shares(parts).into_iter().collect::<Vec<_>>(), self.request(parts, self.request.limits));
        let (program, observed) = (
            self.program(parts, &shares, labels),
            self.program.space.observer.in_states().cloned().collect::<Vec<_>>(),
        );
        let runnable = Runnable::Network(&program, Sight { actions: true, expressions: &observed });
        let Some(explored) = runnable.explore(&request, prune, &mut |states| states < most)? else { return Ok(None) };
        let mut model = explored.model;
        for choice in
            (0..model.graph.choice_count()).filter(|&choice| ![SILENT, RATE].contains(&model.graph.action(choice)))
        {
            let earns = &shares[model.graph.action(choice).index() - 1].earns;
            for (reward, _) in model.rewards.iter_mut().zip(earns).filter(|entry| !entry.1) {
                model.graph.branch_span(choice).for_each(|at| Reward::set(&mut reward.branches, at, Num::ZERO));
            }
        }
        let valuations = model.valuations.take().expect("the request keeps them");
        let (reads, stored) = (program.space.machine.reads(&observed), program.space.packing(64).stored);
        let fields = stored.iter().map(|&slot| slot as u32).zip(&valuations.layout.fields);
        let seen: Vec<_> = fields.filter(|&(slot, _)| reads.contains(&slot) || Some(slot) == program.poison).collect();
        let (mut palette, mut known, mut values) = (self.palette(), FxHashMap::default(), Vec::new());
        let colours = model.graph.states().map(|state| {
            values.clear();
            values.extend(seen.iter().map(|&(slot, field)| (slot, field.get(valuations.of(state)))));
            known.get(&values).copied().unwrap_or_else(|| {
                let (poison, own) = values.split_last().expect("the poison's slot comes last");
                *known.entry(values.clone()).or_insert(palette.of_values(own.to_vec(), poison.1 != 0))
            })
        });
        Ok(Some(Part {
            colours: colours.collect(),
            hues: palette.into_hues(),
            model,
            findings: explored.findings.unwrap_or_default(),
        }))
    }
}
