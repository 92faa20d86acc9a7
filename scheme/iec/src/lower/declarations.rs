//! From declarations to storage.

use std::rc::Rc;

use fbdsim_tape::SlotKind;

use super::storage::{Array, Enumeration, Layout, Link, Member, Node, NodeId, Record, Reference};
use super::{Frame, Lowering};
use crate::Elementary;
use crate::project::Table;
use crate::source::{Error, Result, fail};
use crate::syntax::ast::{Expr, Name, Pou, PouKind, Section, TypeSpec, Variable};

impl<'a> Lowering<'a> {
    /// The one declaration among `found` that counts: the first file's, which must not have two.
    pub(super) fn sole<T>(&self, mut found: impl Iterator<Item = T>, name: impl Fn(&T) -> &Name) -> Result<Option<T>> {
        let Some(first) = found.next() else { return Ok(None) };
        match found.next() {
            Some(second) if self.sources.file(name(&second).span) == self.sources.file(name(&first).span) => {
                let (second, first) = (name(&second), self.sources.place(name(&first).span));
                fail(second.span, format!("`{second}` is declared twice, here and at {first}"))
            }
            _ => Ok(Some(first)),
        }
    }

    /// The user's POU of this name.
    pub(super) fn find_pou(&self, name: &Name) -> Result<Option<Rc<Pou>>> {
        if self.is_standard(name.span) {
            return Ok(None);
        }
        Ok(self.sole(self.project.pous.all(&name.key()), |pou| &pou.name)?.cloned())
    }

    pub(super) fn find_type(&self, name: &Name) -> Result<Option<&'a Variable>> {
        let declared = self.sole(self.project.types.all(&name.key()), |declared| &declared.name)?;
        Ok(declared.filter(|_| !self.is_standard(name.span)))
    }

    pub(super) fn find_block(&mut self, name: &Name) -> Result<Option<Rc<Pou>>> {
        match self.find_pou(name)? {
            None => self.library.find(&name.key(), self.dialect, &mut self.sources),
            found => Ok(found),
        }
    }

    /// A variable with its initial value. A named type is declared the same way.
    fn add_variable(&mut self, variable: &Variable, layout: Layout) -> Result<NodeId> {
        let node = self.add_typed(&variable.ty, &variable.name, layout)?;
        if let Some(initial) = &variable.initial {
            self.initialise(node, initial, 0..layout.count.unwrap_or(1))?;
        }
        Ok(node)
    }

    fn add_typed(&mut self, spec: &TypeSpec, owner: &Name, layout: Layout) -> Result<NodeId> {
        let span = owner.span;
        self.deeper(span, |this| match spec {
            TypeSpec::Named(name) => this.add_named(name, layout),
            TypeSpec::Refused(error) => this.add_node(Node::Refused(error.clone()), span),
            TypeSpec::Array(bounds, element) => this.add_array(bounds, element, owner, layout),
            TypeSpec::Struct(fields) => {
                let record = this.add_record(owner, None, layout)?;
                fields.iter().try_for_each(|field| this.add_member(record, field, false))?;
                Ok(record)
            }
            TypeSpec::Enum { base, values } => {
                let index = this.enumeration(spec, base.as_ref(), values)?;
                let Enumeration { base, ref values } = this.enumerations[index];
                let first = values.items.first().map_or(0, |&(_, number)| number);
                let leaf = this.add_leaf(base, Some(index), layout, span)?;
                this.set_initial(leaf, first as u64, 0..layout.count.unwrap_or(1));
                Ok(leaf)
            }
            TypeSpec::Subrange { base, low } => {
                let node = this.add_named(base, layout)?;
                this.initialise_with(node, low, 0..layout.count.unwrap_or(1))?;
                Ok(node)
            }
        })
    }

    fn add_named(&mut self, name: &Name, layout: Layout) -> Result<NodeId> {
        if let Some(ty) = Elementary::parse(&name.text) {
            return self.add_leaf(ty, None, layout, name.span);
        }
        if let Some(declared) = self.find_type(name)? {
            return self.expand(&declared.name, "contains itself", |this| {
                this.within(Frame::default(), |this| this.add_variable(declared, layout))
            });
        }
        let refusal = match self.find_block(name)? {
            Some(pou) if pou.kind == PouKind::Function => {
                Error::new(name.span, format!("`{name}` is a function, not a type"))
            }
            Some(pou) => match refusal_of(&pou) {
                Some(refusal) => refusal,
                None => return self.add_instance(&pou, layout, false),
            },
            None => Error::new(
                name.span,
                format!(
                    "the type `{name}` is unknown; vendor libraries are not built in, and `library=` adds files of types"
                ),
            ),
        };
        self.add_node(Node::Refused(refusal), name.span)
    }

    fn add_array(
        &mut self,
        bounds: &[(Expr, Expr)],
        element: &TypeSpec,
        owner: &Name,
        layout: Layout,
    ) -> Result<NodeId> {
        let (mut dimensions, mut inner) = (Vec::new(), layout);
        for (low, high) in bounds {
            let (first, last) = (self.constant_integer(low)?, self.constant_integer(high)?);
            if last < first {
                return fail(high.span, format!("the bounds {first}..{last} of this array are reversed"));
            }
            let length = i128::from(last) - i128::from(first) + 1;
            inner = self.element_layout(inner, length, owner.span)?;
            dimensions.push((first, length as u32));
        }
        let element = self.add_typed(element, owner, inner)?;
        if let Node::Refused(_) = self.node(element) {
            return Ok(element);
        }
        self.add_node(Node::Array(Array { dimensions: dimensions.into(), element }), owner.span)
    }

    /// The index among `enumerations` of the one that `spec` declares.
    pub(super) fn enumeration(
        &mut self,
        spec: &TypeSpec,
        base: Option<&Name>,
        values: &[(Name, Option<Expr>)],
    ) -> Result<usize> {
        if let Some(&index) = self.enumeration_of.get(&std::ptr::from_ref(spec)) {
            return Ok(index);
        }
        let base = match base {
            None => Elementary::Int,
            Some(name) => Elementary::parse(&name.text)
                .filter(|ty| ty.is_integer())
                .ok_or_else(|| Error::new(name.span, "an enumeration's base type must be an integer type"))?,
        };
        let index = self.enumerations.len();
        self.enumerations.push(Enumeration { base, values: Table::default() });
        self.enumeration_of.insert(spec, index);
        let mut next = 0;
        for (name, value) in values {
            let number = value.as_ref().map_or(Ok(next), |value| self.constant_integer(value).map(i128::from))?;
            if !base.holds(number) {
                return fail(name.span, format!("`{name}` is {number}, which does not fit {base}"));
            }
            self.enumerations[index].values.add([name.key()], (name.clone(), number));
            next = number + 1;
        }
        Ok(index)
    }

    fn add_record(&mut self, name: &Name, pou: Option<&Rc<Pou>>, layout: Layout) -> Result<NodeId> {
        let (type_name, pou) = (name.text.clone(), pou.cloned());
        let record =
            Record { type_name, pou, layout, members: Vec::new(), positions: Default::default(), prefix: None };
        self.add_node(Node::Record(Box::new(record)), name.span)
    }

    /// The variables of a POU. Those of an `outermost` one face the world: it has no caller to bind its VAR_IN_OUT.
    pub(super) fn add_instance(&mut self, pou: &Rc<Pou>, layout: Layout, outermost: bool) -> Result<NodeId> {
        refusal_of(pou).map_or(Ok(()), Err)?;
        let record = self.add_record(&pou.name, Some(pou), layout)?;
        let owner = self.frame.owner.filter(|_| pou.kind == PouKind::Method);
        let frame =
            Frame { variables: Some(record.into()), owner, call_site: self.frame.call_site, ..Frame::default() };
        self.expand(&pou.name, "contains itself", |this| {
            this.within(frame, |this| this.add_variables_of(pou, record, outermost))
        })?;
        Ok(record)
    }

    fn add_variables_of(&mut self, pou: &Pou, record: NodeId, outermost: bool) -> Result<()> {
        // Constants come first, since the bounds of the others may name them.
        let (constants, others): (Vec<_>, Vec<_>) = pou.variables.iter().partition(|variable| is_constant(variable));
        constants.iter().chain(&others).try_for_each(|variable| self.add_member(record, variable, outermost))
    }

    fn add_member(&mut self, record: NodeId, variable: &Variable, outermost: bool) -> Result<()> {
        let Some(mut layout) = self.record(record).map(|record| record.layout) else { return Ok(()) };
        let link = match variable.section {
            Section::InOut if !outermost => Link::Bound(self.add_model(variable)?),
            Section::External | Section::Global => Link::Shared(self.external(variable)?),
            _ if is_constant(variable) || located_at(variable).is_some() => Link::Shared(self.add_single(variable)?),
            section => {
                let faces_the_world = outermost && section == Section::Input;
                if layout.kind == Some(SlotKind::State) || faces_the_world {
                    layout.kind = Some(if faces_the_world { SlotKind::Input } else { lifetime(variable) });
                }
                Link::Own(self.add_variable(variable, layout)?)
            }
        };
        let (name, section) = (variable.name.clone(), variable.section);
        let global = self.project.globals.get(&name.key()).filter(|_| section == Section::External);
        let constant = is_constant(variable) || global.is_some_and(|global| global.variable.constant);
        let address = variable.address.as_ref().map(|address| address.address_key().into());
        if let Node::Record(record) = self.node_mut(record) {
            if record.positions.insert(name.key(), record.members.len()).is_some() {
                return fail(name.span, format!("`{name}` is declared twice"));
            }
            record.members.push(Member { name, section, constant, address, link });
        }
        Ok(())
    }

    fn add_model(&mut self, variable: &Variable) -> Result<NodeId> {
        self.add_typed(&variable.ty, &variable.name, Layout { kind: None, count: None })
    }

    /// A variable that is in no array. All that are located at one address are one.
    fn add_single(&mut self, variable: &Variable) -> Result<NodeId> {
        let layout = Layout::single(if is_constant(variable) { SlotKind::Table } else { lifetime(variable) });
        let Some(address) = located_at(variable) else { return self.add_variable(variable, layout) };
        let Some(&node) = self.located.get(&address) else {
            let node = self.add_variable(variable, layout)?;
            self.located.insert(address, node);
            return Ok(node);
        };
        self.check_alike(variable, node, &address)?;
        variable.initial.iter().try_for_each(|initial| self.initialise(node, initial, 0..1))?;
        Ok(node)
    }

    fn check_alike(&mut self, variable: &Variable, node: NodeId, other: &str) -> Result<()> {
        let model = self.add_model(variable)?;
        if self.same_type(model, node) {
            return Ok(());
        }
        let (name, declared, actual) = (&variable.name, self.type_name(model), self.type_name(node));
        fail(name.span, format!("`{name}` is declared as {declared}, but {other} is {actual}"))
    }

    fn external(&mut self, variable: &Variable) -> Result<NodeId> {
        let name = &variable.name;
        let node = match self.global(&name.key())? {
            Some(global) => global.node,
            None => self.stand_in_for_global(variable)?,
        };
        self.check_alike(variable, node, "the global")?;
        Ok(node)
    }

    /// Lets a POU be tested without the configuration that declares its globals.
    fn stand_in_for_global(&mut self, variable: &Variable) -> Result<NodeId> {
        let name = &variable.name;
        if let Some(&node) = self.located.get(&name.key()) {
            return Ok(node);
        }
        self.warn(name.span, format!("no VAR_GLOBAL declares `{name}`, so it starts at its default value"));
        let node = self.add_variable(variable, Layout::single(SlotKind::State))?;
        self.located.insert(name.key(), node);
        self.publish_global(None, variable, node)?;
        Ok(node)
    }

    pub(super) fn global(&mut self, key: &str) -> Result<Option<Reference>> {
        let globals = &self.project.globals;
        let found = globals.indices(key).iter().map(|&index| (index, &globals.items[index]));
        self.sole(found, |(_, global)| &global.variable.name)?.map(|(index, _)| self.global_at(index)).transpose()
    }

    pub(super) fn global_at(&mut self, index: usize) -> Result<Reference> {
        if let Some(&reference) = self.globals.get(&index) {
            return Ok(reference);
        }
        let global = &self.project.globals.items[index];
        let variable = &global.variable;
        let node = self.expand(&variable.name, "is defined by itself", |this| {
            this.within(Frame::default(), |this| this.add_single(variable))
        })?;
        let reference = Reference { read_only: variable.constant, ..node.into() };
        self.globals.insert(index, reference);
        self.publish_global(global.list.as_deref(), variable, node)?;
        Ok(reference)
    }

    /// What an address in an expression stands for: the variable located there, or else a new one of its size.
    pub(super) fn at_address(&mut self, address: &Name) -> Result<Reference> {
        let key = address.address_key();
        if let Some(&index) = self.project.globals.indices(&key).first() {
            return self.global_at(index);
        } else if let Some(&node) = self.located.get(&key) {
            return Ok(node.into());
        }
        let sizes = [("X", "BOOL"), ("B", "BYTE"), ("W", "WORD"), ("D", "DWORD"), ("L", "LWORD")];
        let size = sizes.iter().find(|(letter, _)| key.get(2..3) == Some(letter));
        let Some((_, ty)) = size.filter(|_| matches!(key.get(1..2), Some("I" | "Q" | "M"))) else {
            return fail(address.span, format!("`{address}` is not an address"));
        };
        let ty = Rc::new(TypeSpec::Named(Name::new(ty, address.span)));
        let name = Name::new(&key, address.span);
        let variable = Variable { address: Some(name.clone()), ..Variable::of(name, Section::Global, &ty) };
        let node = self.add_single(&variable)?;
        self.publish_global(None, &variable, node)?;
        Ok(node.into())
    }
}

/// Why there can be no instance of `pou`.
fn refusal_of(pou: &Pou) -> Option<Error> {
    let constructor = || pou.methods.iter().find(|method| method.name.is("FB_init"));
    pou.refusal.clone().or_else(|| Some(Error::new(constructor()?.name.span, "FB_init methods are not supported")))
}

fn is_constant(variable: &Variable) -> bool {
    variable.constant && matches!(variable.section, Section::Local | Section::Global | Section::External)
}

/// Its address, unless that is left open, as in `%I*`.
fn located_at(variable: &Variable) -> Option<String> {
    variable.address.as_ref().map(Name::address_key).filter(|address| !address.ends_with('*'))
}

fn lifetime(variable: &Variable) -> SlotKind {
    match &variable.address {
        Some(address) if address.key().starts_with("%I") => SlotKind::Input,
        _ if variable.retain => SlotKind::Retained,
        _ => SlotKind::State,
    }
}
