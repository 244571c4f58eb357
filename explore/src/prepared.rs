//! A source on its way to an explicit model.

use jani_reduce_model::{Body, Context, Expr, OpenConstant, Outline, Result, Source, bail, option_for};

use crate::compiled::{Compiled, ImplicitModel};
use crate::{ExprKind, Request, explicit, net, network};

/// A source whose constants and variables are known.
pub struct Prepared {
    pub outline: Outline,
    body: Body,
    globals: network::Globals,
}

impl Prepared {
    /// Gets ready to answer for these expressions.
    pub fn new(source: Source, further: &[&Expr]) -> Result<Self> {
        let globals = global_scope(&source, further).in_file(&source.outline.name)?;
        Ok(Self { globals, outline: source.outline, body: source.body })
    }

    /// The names of a network's actions.
    pub fn actions(&self) -> impl Iterator<Item = &String> {
        let actions = if let Body::Network(network) = &self.body { Some(&network.actions) } else { None };
        actions.into_iter().flatten()
    }

    pub fn kind_of(&mut self, expr: &Expr) -> Result<ExprKind> {
        if let Expr::Reward(_) = expr { Ok(ExprKind::Numeric) } else { self.globals.compiler.kind_of(expr) }
    }

    pub fn compile(self, request: &Request) -> Result<Compiled> {
        match self.body {
            Body::Network(network) => {
                let program = network::compile(*network, self.globals, request)?;
                Ok(Compiled::Implicit(ImplicitModel::of_network(program)))
            }
            Body::Net(net) => {
                let (space, rules) = net::compile(&net, self.globals.compiler, request)?;
                Ok(Compiled::Implicit(ImplicitModel::of_net(space, rules)))
            }
            Body::Explicit(model) => {
                let observed = explicit::observe(*model, self.globals.compiler, request)?;
                Ok(Compiled::Explicit(Box::new(observed)))
            }
        }
    }
}

fn global_scope(source: &Source, further: &[&Expr]) -> Result<network::Globals> {
    require_none(&source.missing_constants(further))?;
    let compiler = match &source.body {
        Body::Network(network) => return network::global_scope(network, &network.needed_names(further)),
        Body::Net(net) => net::scope(net)?,
        Body::Explicit(model) => explicit::scope(model),
    };
    Ok(network::Globals { compiler, open_slots: Vec::new() })
}

/// Evaluates expressions over the constants of a source that is yet to be rewritten.
pub struct Constants(network::Globals);

impl Constants {
    pub fn new(source: &Source, further: &[&Expr]) -> Result<Self> {
        global_scope(source, further).in_file(&source.outline.name).map(Self)
    }

    pub fn kind_of(&mut self, expr: &Expr) -> Result<ExprKind> {
        self.0.compiler.kind_of(expr)
    }
}

fn require_none(missing: &[OpenConstant]) -> Result<()> {
    let names: Vec<&str> = missing.iter().map(|constant| constant.name.as_str()).collect();
    if !names.is_empty() {
        bail!("open constants need values: {}", names.join(", "); format!("add {}", option_for(missing)));
    }
    Ok(())
}
