//! Writes flat JANI in the form that Storm loads fastest and reads rightly.
//!
//! Each state is a location. A timed state has one edge with its exit rate, because Storm loses rate and misweighs
//! rewards where several race. Labels, rewards and a chain's variables are transient variables.

use std::io::Write;

use jani_reduce_model::{
    Accumulate, Bound, Domain, Expr, Gain, Measure, Model, Num, Query, RATE, Result, StateId, Temporal, UniqueNames,
};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::expression::OPERATORS;
use super::number;
use crate::checker::Readers;
use crate::variables;

/// Writes `"key": [...]` with one item per line.
fn list<T>(
    out: &mut dyn Write,
    key: &str,
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut dyn Write, T) -> std::io::Result<()>,
) -> Result<()> {
    write!(out, " \"{key}\": [")?;
    for (at, item) in items.into_iter().enumerate() {
        out.write_all(if at == 0 { b"\n  " } else { b",\n  " })?;
        write(out, item)?;
    }
    Ok(writeln!(out, "],")?)
}

fn values(out: &mut dyn Write, key: &str, items: impl IntoIterator<Item = Value>) -> Result<()> {
    list(out, key, items, |out, item| write!(out, "{item}"))
}

struct Writer<'a> {
    model: &'a Model,
    numbers: jani_reduce_model::Numbers,
    texts: FxHashMap<Num, String>,
    /// The variable that long numbers need, and whether one did.
    one: (String, bool),
    /// Quoted names.
    labels: Vec<Value>,
    rewards: Vec<Value>,
}

pub fn write(model: &Model, out: &mut dyn Write) -> Result<()> {
    let (graph, actions) = (&model.graph, &model.actions[1..]);
    let labels = model.labels.iter().map(|label| json!(label.name)).collect();
    let rewards = model.rewards.iter().map(|reward| json!(reward.name)).collect();
    let mut names = UniqueNames::default();
    model
        .labels
        .iter()
        .map(|it| &it.name)
        .chain(model.rewards.iter().map(|it| &it.name))
        .for_each(|name| _ = names.reserve(name));
    let constants = model.open_constants();
    for constant in &constants {
        names.reserve(&constant.name);
    }
    for variable in variables::of(model) {
        names.reserve(&variable.name);
    }
    let one = (names.claim("one"), false);
    let mut writer =
        Writer { one, model, numbers: model.numbers.clone(), texts: FxHashMap::default(), labels, rewards };
    writeln!(out, "{{\n \"jani-version\": 1, \"name\": \"reduced\", \"type\": \"{}\",", model.kind.name())?;
    let is_multi = |part: &Expr| matches!(part.as_query(), Some(Query::Multi { .. }));
    let has_multi = model.properties.iter().any(|property| property.formula.any(&is_multi));
    let further_feature = if has_multi { ", \"multi-objective-properties\"" } else { "" };
    writeln!(out, " \"features\": [\"derived-operators\", \"state-exit-rewards\"{further_feature}],")?;
    if !constants.is_empty() {
        values(out, "constants", constants.iter().map(|it| json!({"name": it.name, "type": it.kind.to_string()})))?;
    }
    values(out, "actions", actions.iter().map(|name| json!({"name": name})))?;
    let variable = |name: &Value, kind, initial: Value| json!({"name": name, "type": kind, "transient": true, "initial-value": initial});
    let labels = writer.labels.iter().map(|name| variable(name, "bool", false.into()));
    let rewards = writer.rewards.iter().map(|name| variable(name, "real", 0.into()));
    let own = variables::of(model).iter().map(|own| match own.domain {
        Domain::Bool => variable(&json!(own.name), "bool", false.into()),
        _ => variable(&json!(own.name), "int", 0.into()),
    });
    values(out, "variables", labels.chain(rewards).chain(own))?;
    values(
        out,
        "properties",
        model.properties.iter().map(|it| json!({"name": it.name, "expression": writer.formula(&it.formula)})),
    )?;
    writeln!(out, " \"system\": {{")?;
    values(out, "syncs", actions.iter().map(|name| json!({"synchronise": [name], "result": name})))?;
    writeln!(out, " \"elements\": [{{\"automaton\": \"main\"}}]}},\n \"automata\": [{{")?;
    values(out, "initial-locations", model.initial.iter().map(|state| json!(format!("s{state}"))))?;
    let held = model.labels_by_state();
    list(out, "locations", graph.states(), |out, state| writer.location(out, state, &held[state]))?;
    let choices = graph.states().flat_map(|state| graph.choices(state).map(move |choice| (state, choice)));
    list(out, "edges", choices, |out, (state, choice)| writer.edge(out, state, choice))?;
    if writer.one.1 {
        let kind = json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 1});
        values(out, "variables", [json!({"name": writer.one.0, "type": kind, "initial-value": 1})])?;
    }
    Ok(writeln!(out, " \"name\": \"main\"}}]\n}}")?)
}

impl Writer<'_> {
    fn text(&mut self, id: Num) -> &str {
        self.texts.entry(id).or_insert_with(|| {
            let (value, long) = (&self.numbers[id], number::is_long(&self.numbers[id]));
            self.one.1 |= long;
            if long { number::scaled(value, &self.one.0) } else { number::plain(value) }.to_string()
        })
    }

    fn setting(&mut self, reward: usize, value: Num) -> String {
        format!("{{\"ref\":{},\"value\":{}}}", self.rewards[reward].clone(), self.text(value))
    }

    fn location(&mut self, out: &mut dyn Write, state: StateId, held: &[u32]) -> std::io::Result<()> {
        let setting = |&label: &u32| format!("{{\"ref\":{},\"value\":true}}", self.labels[label as usize]);
        let mut settings: Vec<String> = held.iter().map(setting).collect();
        for (index, reward) in self.model.rewards.iter().enumerate() {
            // Storm refuses a property on a reward that is never set.
            if reward.of_state(state) != Num::ZERO || state == StateId(0) && !reward.has_step_rewards() {
                settings.push(self.setting(index, reward.of_state(state)));
            }
        }
        for (name, value) in variables::texts(self.model, state) {
            settings.push(format!("{{\"ref\":{},\"value\":{value}}}", json!(name)));
        }
        write!(out, "{{\"name\":\"s{state}\"")?;
        if !settings.is_empty() {
            write!(out, ",\"transient-values\":[{}]", settings.join(","))?;
        }
        write!(out, "}}")
    }

    fn edge(&mut self, out: &mut dyn Write, state: StateId, choice: usize) -> std::io::Result<()> {
        let (model, action) = (self.model, self.model.graph.action(choice));
        write!(out, "{{\"location\":\"s{state}\",")?;
        let total = if action == RATE { model.exit_rate(state, &mut self.numbers) } else { Num::ONE };
        if action == RATE {
            write!(out, "\"rate\":{{\"exp\":{}}},", self.text(total))?;
        } else if let Some(name) = model.action_name(action) {
            write!(out, "\"action\":{},", json!(name))?;
        }
        write!(out, "\"destinations\":[")?;
        for (at, (branch, position)) in
            model.graph.branches(choice).iter().zip(model.graph.branch_span(choice)).enumerate()
        {
            write!(out, "{}{{\"location\":\"s{}\"", if at == 0 { "" } else { "," }, branch.target)?;
            let probability = self.numbers.div(branch.weight, total);
            if probability != Num::ONE {
                write!(out, ",\"probability\":{{\"exp\":{}}}", self.text(probability))?;
            }
            let mut settings = Vec::new();
            for (index, reward) in model.rewards.iter().enumerate() {
                let earned = reward.of_step(choice, position, &mut self.numbers);
                settings.extend((earned != Num::ZERO).then(|| self.setting(index, earned)));
            }
            if !settings.is_empty() {
                write!(out, ",\"assignments\":[{}]", settings.join(","))?;
            }
            write!(out, "}}")?;
        }
        write!(out, "]}}")
    }

    fn formula(&self, expr: &Expr) -> Value {
        match expr {
            Expr::Bool(value) => json!(value),
            Expr::Number(value) => number::plain(value),
            Expr::Name(name) | Expr::Open(name) | Expr::Label(name) | Expr::Reward(name) => json!(name),
            Expr::Initial => json!({"op": "initial"}),
            Expr::Deadlock => json!({"op": "deadlock"}),
            Expr::Query(query) => self.query(query),
            Expr::Op(op, operands) if let Some((_, name, keys)) = OPERATORS.iter().find(|entry| entry.0 == *op) => {
                let mut object = json!({"op": name});
                keys.iter().zip(operands).for_each(|(key, operand)| object[key] = self.formula(operand));
                object
            }
            Expr::Op(op, operands) => {
                json!({"op": op.symbol(), "exp": operands.first().map(|operand| self.formula(operand))})
            }
            _ => unreachable!("a kept property has only labels, rewards, numbers and plain operators"),
        }
    }

    fn gain(&self, gain: &Gain, mut object: Value) -> Value {
        let Accumulate { steps, time, exit } = gain.accumulate;
        let when: Vec<&str> =
            [(steps, "steps"), (time, "time"), (exit, "exit")].iter().filter(|it| it.0).map(|it| it.1).collect();
        object["exp"] = self.formula(&gain.value);
        if !when.is_empty() {
            object["accumulate"] = json!(when);
        }
        object
    }

    fn interval(&self, bound: &Bound) -> Value {
        let mut object = json!({});
        for (key, limit) in [("lower", &bound.lower), ("upper", &bound.upper)] {
            let Some(limit) = limit else { continue };
            object[key] = self.formula(&limit.value);
            if limit.exclusive {
                object[format!("{key}-exclusive")] = true.into();
            }
        }
        object
    }

    /// Adds bounds, or instants, under the keys that end in `suffix`.
    fn bounds(&self, mut object: Value, bounds: &[Bound], suffix: &str, value: impl Fn(&Bound) -> Value) -> Value {
        let mut rewards = Vec::new();
        for bound in bounds {
            match &bound.measure {
                Measure::Steps => object[format!("step-{suffix}")] = value(bound),
                Measure::Time => object[format!("time-{suffix}")] = value(bound),
                // Storm refuses an interval of a reward, and takes its two halves.
                Measure::Reward(gain) if bound.lower.is_some() && bound.upper.is_some() => {
                    for half in [Bound { upper: None, ..bound.clone() }, Bound { lower: None, ..bound.clone() }] {
                        rewards.push(self.gain(gain, json!({suffix: value(&half)})));
                    }
                }
                Measure::Reward(gain) => rewards.push(self.gain(gain, json!({suffix: value(bound)}))),
            }
        }
        if !rewards.is_empty() {
            object[format!("reward-{}s", suffix.trim_end_matches('s'))] = rewards.into();
        }
        object
    }

    fn query(&self, query: &Query) -> Value {
        match query {
            Query::Filter { function, values, states } => {
                let name = Readers::JANI.filter_name(*function);
                json!({"op": "filter", "fun": name, "values": self.formula(values), "states": self.formula(states)})
            }
            Query::Probability { optimum, path } => {
                json!({"op": format!("P{}", optimum.name()), "exp": self.formula(path)})
            }
            Query::Paths { all, path } => json!({"op": if *all { "∀" } else { "∃" }, "exp": self.formula(path)}),
            Query::Path { operator, left, right, bounds } => {
                let object = match (operator, left) {
                    (Temporal::Until, Expr::Bool(true)) => json!({"op": "F", "exp": self.formula(right)}),
                    (Temporal::Release, Expr::Bool(false)) => json!({"op": "G", "exp": self.formula(right)}),
                    _ => json!({"op": operator.symbol(), "left": self.formula(left), "right": self.formula(right)}),
                };
                self.bounds(object, bounds, "bounds", |bound| self.interval(bound))
            }
            Query::Expectation { optimum, gain, goal, instants } => {
                let mut object = self.gain(gain, json!({"op": format!("E{}", optimum.name())}));
                if let Some(goal) = goal {
                    object["reach"] = self.formula(goal);
                }
                self.bounds(object, instants, "instant", |instant| self.interval(instant)["upper"].take())
            }
            Query::LongRun { optimum, gain } => {
                // A reward structure is always averaged whole, which is the default.
                json!({"op": format!("S{}", optimum.name()), "exp": self.formula(&gain.value)})
            }
            Query::Multi { objectives } => {
                let objective = |formula: &Expr| match formula.as_query().and_then(Query::optimum) {
                    Some(optimum) => json!({"exp": self.formula(formula), "opt": optimum.name()}),
                    None => json!({"exp": self.formula(formula)}),
                };
                json!({"op": "Multi", "type": "tradeoff", "properties": objectives.iter().map(objective).collect::<Value>()})
            }
            Query::CosafeExpectation { .. } | Query::Conditional { .. } | Query::Quantile { .. } => {
                unreachable!("a property that JANI has no operator for is left out before")
            }
        }
    }
}
