//! The large formulas and rewards of a model in the PRISM language, which its reader has made functions of.
//!
//! Each is compiled once, as a decision tree. An edge that calls it gets only the branches that its guard leaves, so a
//! table with one entry per command takes space for the entries, and not for their square.

use std::sync::Arc;

use jani_reduce_model::network::Function;
use jani_reduce_model::{Result, Type};

use super::compile::Compiler;
use super::decision::disjuncts;
use super::formula_table::Formulas;
use super::node::{Node, Test};
use super::value::Value;

/// Each call goes through the formula, so a tree pays sooner than for a table that is evaluated as it stands.
const MIN_FORMULA_CASES: usize = 16;

fn all_of(tests: &[Test]) -> Node {
    Node::And(tests.iter().copied().map(Node::Test).collect())
}

impl Compiler {
    /// From now on, compiles calls only for the states that satisfy a condition. Returns what it relies on: a weaker
    /// condition, which cannot fail.
    pub fn assume(&mut self, condition: Node) -> Node {
        let premise = &mut self.formulas.premise;
        *premise = disjuncts(condition).iter().map(Node::conjuncts).collect();
        if premise.iter().any(Vec::is_empty) {
            premise.clear();
            return Node::TRUE;
        }
        let options = premise.iter().map(|tests| self.machine.fold(all_of(tests))).collect();
        self.machine.fold(Node::Or(options))
    }

    pub fn forget_assumption(&mut self) {
        self.formulas.premise.clear();
    }

    pub(super) fn call_formula(&mut self, function: &Function) -> Result<Value> {
        let formula = self.formula(function)?;
        let (kind, table) = &*formula;
        if self.formulas.premise.is_empty() {
            self.spend(table.size())?;
            return Ok(Value::Scalar(*kind, table.clone()));
        }
        let mut items = Vec::with_capacity(self.formulas.premise.len());
        for option in 0..self.formulas.premise.len() {
            let Formulas { premise, region, .. } = &mut self.formulas;
            for &test in &premise[option] {
                region.assume_test(test);
            }
            let value = self.machine.restrict(table, region);
            region.undo(0);
            let guard = if option + 1 == premise.len() { Node::TRUE } else { all_of(&premise[option]) };
            self.spend(value.size())?;
            items.push((self.machine.fold(guard), value));
        }
        Ok(Value::Scalar(*kind, self.machine.first_of(items)))
    }

    fn formula(&mut self, function: &Function) -> Result<Arc<(Type, Node)>> {
        if let Some(known) = self.formulas.compiled.get(&function.name) {
            return Ok(known.clone());
        }
        // A reward may call a formula, and is compiled for all states.
        let premise = std::mem::take(&mut self.formulas.premise);
        let Value::Scalar(kind, mut node) = self.value(&function.body)? else {
            unreachable!("the PRISM language has no arrays")
        };
        self.formulas.premise = premise;
        self.machine.tabulate(&mut node, MIN_FORMULA_CASES);
        let formula = Arc::new((kind, node));
        self.formulas.compiled.insert(function.name.clone(), formula.clone());
        Ok(formula)
    }
}
