//! Expressions in a normal form, each stored once. Two that get the same id have the same value in every state.
//!
//! Operators that are associative are flattened, and the operands of commutative ones sorted.

use indexmap::IndexSet;
use jani_reduce_model::{DisjointSets, Num, Numbers, Op, index_type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::node::{Node, Unary};

index_type!(
    /// A term comes after its operands.
    TermId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Const(i64),
    Slot(u32),
    /// Whether the operand lies in this interval.
    Within(i64, i64),
    And,
    Or,
    Ite,
    Unary(Unary),
    Int(Op),
    Real(Op),
    Select,
    Call(u32),
    Fail,
    /// A structure other than an expression, with operands in order.
    List,
    /// The same, with operands in no order.
    Bag,
}

impl Head {
    pub fn is_commutative(self) -> bool {
        match self {
            Self::Int(op) | Self::Real(op) => matches!(op, Op::Add | Op::Mul | Op::Min | Op::Max | Op::Eq),
            _ => matches!(self, Self::And | Self::Or | Self::Bag),
        }
    }
}

const NOT: Head = Head::Unary(Unary::Not);
/// It may have many operands, which are then all equal.
const EQUAL: Head = Head::Int(Op::Eq);

#[derive(Default)]
pub struct Terms {
    terms: IndexSet<(Head, Vec<TermId>), FxBuildHasher>,
}

impl Terms {
    pub fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, term: TermId) -> (Head, &[TermId]) {
        let (head, operands) = &self.terms[term.index()];
        (*head, operands)
    }

    fn key(head: Head, mut operands: Vec<TermId>) -> (Head, Vec<TermId>) {
        if head.is_commutative() {
            operands.sort_unstable();
        }
        (head, operands)
    }

    pub fn find(&self, head: Head, operands: Vec<TermId>) -> Option<TermId> {
        self.terms.get_index_of(&Self::key(head, operands)).map(TermId::at)
    }

    pub fn add(&mut self, head: Head, operands: Vec<TermId>) -> TermId {
        TermId::at(self.terms.insert_full(Self::key(head, operands)).0)
    }

    pub fn constant(&mut self, value: i64) -> TermId {
        self.add(Head::Const(value), Vec::new())
    }

    pub fn slot(&mut self, slot: u32) -> TermId {
        self.add(Head::Slot(slot), Vec::new())
    }

    fn negated_if(&mut self, negate: bool, term: TermId) -> TermId {
        if negate { self.add(NOT, vec![term]) } else { term }
    }

    pub fn of_node(&mut self, node: &Node, numbers: &mut Numbers) -> TermId {
        let mut operands: Vec<TermId> = node.parts().map(|part| self.of_node(part, numbers)).collect();
        let head = match node {
            Node::Const(value) => Head::Const(*value),
            Node::Slot(slot) => Head::Slot(*slot),
            Node::Test(test) => {
                let slot = self.slot(test.slot);
                let within = self.add(Head::Within(test.lower, test.upper), vec![slot]);
                return self.negated_if(!test.inside, within);
            }
            Node::And(_) => return self.add_junction(Head::And, operands),
            Node::Or(_) => return self.add_junction(Head::Or, operands),
            Node::Int(op, _) | Node::Real(op, _) => {
                let head = if matches!(node, Node::Int(..)) { Head::Int } else { Head::Real };
                match op {
                    Op::Add | Op::Mul | Op::Min | Op::Max => return self.add_flattened(head(*op), operands, numbers),
                    Op::Ne => {
                        let equal = self.add(head(Op::Eq), operands);
                        return self.negated_if(true, equal);
                    }
                    Op::Gt | Op::Ge => {
                        operands.reverse();
                        head(op.mirrored())
                    }
                    _ => head(*op),
                }
            }
            Node::Shared(..) => return operands[0],
            Node::Opaque(inner) => return self.of_node(inner, numbers),
            Node::Ite(_) => Head::Ite,
            Node::Unary(op, _) => Head::Unary(*op),
            Node::Select(..) => Head::Select,
            Node::Call(function, _) => Head::Call(*function),
            // Parameters occur only in the bodies of functions.
            Node::Parameter(_) | Node::Fail(_) => Head::Fail,
        };
        self.add(head, operands)
    }

    /// The target of an assignment, whose constants are the numbers of slots.
    pub fn of_target(&mut self, node: &Node, numbers: &mut Numbers) -> TermId {
        match node {
            Node::Const(slot) => self.slot(*slot as u32),
            Node::Select(position, elements) => {
                let mut operands = vec![self.of_node(position, numbers)];
                operands.extend(elements.iter().map(|element| self.of_target(element, numbers)));
                self.add(Head::Select, operands)
            }
            // The cases of a position that is a name.
            Node::Or(cases) => {
                let cases = cases.iter().map(|case| self.of_target(case, numbers)).collect();
                self.add(Head::Bag, cases)
            }
            Node::Ite(case) => {
                let operands = vec![self.of_node(&case[0], numbers), self.of_target(&case[1], numbers)];
                self.add(Head::List, operands)
            }
            _ => self.add(Head::Fail, Vec::new()),
        }
    }

    /// The term of an associative operator, with operands of the same operator inlined and constants combined.
    fn add_flattened(&mut self, head: Head, operands: Vec<TermId>, numbers: &mut Numbers) -> TermId {
        let flat = operands.iter().flat_map(|operand| match self.get(*operand) {
            (inner, parts) if inner == head => parts,
            _ => std::slice::from_ref(operand),
        });
        let mut kept = Vec::new();
        let mut constant = None;
        for &operand in flat {
            let combined = match (self.get(operand), constant) {
                ((Head::Const(value), _), None) => Some(value),
                ((Head::Const(value), _), Some(so_far)) => combine_constants(head, value, so_far, numbers),
                _ => None,
            };
            match combined {
                Some(value) => constant = Some(value),
                None => kept.push(operand),
            }
        }
        if let Some(value) = constant {
            kept.push(self.constant(value));
        }
        self.add(head, kept)
    }

    /// A conjunction or a disjunction. A chain of equations, as in `a=b & b=c`, becomes one term, and so does its
    /// negation.
    fn add_junction(&mut self, head: Head, operands: Vec<TermId>) -> TermId {
        let mut kept = Vec::new();
        let mut equations = Vec::new();
        for operand in operands {
            match self.chainable_sides(head, operand) {
                Some(sides) => equations.push(sides),
                None => kept.push(operand),
            }
        }
        for class in equal_classes(&equations) {
            let equal = self.add(EQUAL, class);
            kept.push(self.negated_if(head == Head::Or, equal));
        }
        kept.sort_unstable();
        kept.dedup();
        if let [only] = kept[..] { only } else { self.add(head, kept) }
    }

    /// The sides of an equation in a conjunction, or of a negated equation in a disjunction.
    fn chainable_sides(&self, junction: Head, operand: TermId) -> Option<&[TermId]> {
        let equation = match (junction, self.get(operand)) {
            (Head::And, _) => operand,
            (Head::Or, (NOT, &[inner])) => inner,
            _ => return None,
        };
        let (head, sides) = self.get(equation);
        (head == EQUAL).then_some(sides)
    }
}

/// The value of an operator on two constants; `None` on overflow, and for the extremes of reals.
fn combine_constants(head: Head, first: i64, second: i64, numbers: &mut Numbers) -> Option<i64> {
    match head {
        Head::Int(Op::Add) => first.checked_add(second),
        Head::Int(Op::Mul) => first.checked_mul(second),
        Head::Int(Op::Min) => Some(first.min(second)),
        Head::Int(Op::Max) => Some(first.max(second)),
        Head::Real(Op::Add) => Some(numbers.add(Num(first as u32), Num(second as u32)).0.into()),
        Head::Real(Op::Mul) => Some(numbers.mul(Num(first as u32), Num(second as u32)).0.into()),
        _ => None,
    }
}

/// The classes of terms that the equations make equal, each sorted, in the order of their last equations.
fn equal_classes(equations: &[&[TermId]]) -> Vec<Vec<TermId>> {
    let mut linked = DisjointSets::new(equations.len());
    let mut first_equations = FxHashMap::default();
    for (position, &sides) in equations.iter().enumerate() {
        for &side in sides {
            let first = *first_equations.entry(side).or_insert(position);
            linked.union(first, position);
        }
    }
    let mut chains = linked.into_sets();
    chains.sort_unstable_by_key(|chain| chain.last().copied());
    let mut classes = Vec::new();
    for chain in chains {
        let mut class: Vec<TermId> = chain.into_iter().flat_map(|position| equations[position]).copied().collect();
        class.sort_unstable();
        class.dedup();
        classes.push(class);
    }
    classes
}
