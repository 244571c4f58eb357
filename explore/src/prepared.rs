//! A source on its way to an explicit model.

use jani_reduce_model::{Body, Context, Expr, OpenConstant, Outline, Result, Source, bail, option_for};

use crate::compiled::{Compiled, Dynamics, Generator};
use crate::{Request, Shape, explicit, net, network};

/// A source whose constants and variables are known.
pub struct Prepared {
    pub outline: Outline,
    body: Body,
    globals: network::Globals,
}

impl Prepared {
    /// Gets ready to answer for these expressions.
    pub fn new(source: Source, further: &[&Expr]) -> Result<Self> {
        let closed = |compiler| network::Globals { compiler, open_slots: Vec::new() };
        let globals = require_none(&source.missing_constants(further)).and_then(|()| match &source.body {
            Body::Network(network) => network::global_scope(network, &network.needed_names(further)),
            Body::Net(net) => net::scope(net).map(closed),
            Body::Explicit(model) => Ok(closed(explicit::scope(model))),
        });
        Ok(Self { globals: globals.in_file(&source.outline.name)?, outline: source.outline, body: source.body })
    }

    /// The names of a network's actions.
    pub fn actions(&self) -> impl Iterator<Item = &String> {
        let network = if let Body::Network(network) = &self.body { Some(network) } else { None };
        network.into_iter().flat_map(|network| &network.actions)
    }

    pub fn shape(&mut self, expr: &Expr) -> Result<Shape> {
        if let Expr::Reward(_) = expr { Ok(Shape::Numeric) } else { self.globals.compiler.shape(expr) }
    }

    pub fn compile(self, request: &Request) -> Result<Compiled> {
        let implicit = |dynamics| Compiled::Implicit(Generator(Box::new(dynamics)));
        Ok(match self.body {
            Body::Network(network) => implicit(Dynamics::Network(network::compile(*network, self.globals, request)?)),
            Body::Net(net) => net::compile(&net, self.globals.compiler, request)
                .map(|(space, rules)| implicit(Dynamics::Net(space, rules)))?,
            Body::Explicit(model) => {
                Compiled::Explicit(Box::new(explicit::observe(*model, self.globals.compiler, request)?))
            }
        })
    }
}

fn require_none(missing: &[OpenConstant]) -> Result<()> {
    let names: Vec<&str> = missing.iter().map(|constant| constant.name.as_str()).collect();
    if !names.is_empty() {
        bail!("open constants need values: {}", names.join(", "); format!("add {}", option_for(missing)));
    }
    Ok(())
}
