//! Derives what each instruction accesses, and its role.
//!
//! The kinds of access, the addresses and the roles are variants of the host's enums. They pass
//! through as names, so a new one needs no change here, and Rust refuses a misspelt one.

use crate::description::{Accesses, Attribute, Description, Signature};
use crate::handlers::Derived;
use crate::lexer::{Error, Token};
use crate::resolve::RuleScope;
use crate::rule::{FieldWord, Formula, PrimitiveCall};

#[derive(Default)]
pub(crate) struct Facts<'d> {
    pub(crate) access: Option<AccessFact<'d>>,
    pub(crate) role: Option<RoleFact<'d>>,
}

#[derive(PartialEq)]
pub(crate) struct AccessFact<'d> {
    pub(crate) kind: &'d str,
    pub(crate) address: &'d Signature<'d>,
    /// The instruction's operand for each parameter of the address.
    pub(crate) operands: Vec<&'d str>,
}

#[derive(PartialEq)]
pub(crate) enum RoleFact<'d> {
    Named(&'d str),
    /// The role that the host gives to a possibly shared access of this kind.
    OfSharedAccess(&'d str),
}

/// The facts of each instruction, in the same order.
pub(crate) fn derive<'d>(
    description: &'d Description<'d>,
    instructions: &[Derived<'d>],
) -> Result<Vec<Facts<'d>>, Error> {
    check_declarations(description)?;
    instructions.iter().map(|derived| facts_of(description, derived)).collect()
}

/// An access that the search did not know of would make it miss outcomes, so silence is an error.
fn check_declarations(description: &Description) -> Result<(), Error> {
    for primitive in &description.primitives {
        let signature = &primitive.signature;
        match &primitive.accesses {
            Accesses::Unstated => {
                let name = signature.name;
                return Err(name.error(format!(
                    "`{name}` does not say what it accesses: add `accesses KIND ADDRESS` or `accesses nothing`"
                )));
            }
            Accesses::Nothing => {}
            Accesses::Shared { address, .. } => check_address(address, signature)?,
        }
    }
    for field in &description.fields {
        let signature = &field.signature;
        if let Some(address) = &field.address {
            check_address(address, signature)?;
        } else if !signature.has(Attribute::Scratch) && !signature.has(Attribute::Readonly) {
            let name = signature.name;
            return Err(
                name.error(format!("`{name}` is lasting and has no address: add `at ADDRESS`"))
            );
        }
    }
    Ok(())
}

fn check_address(address: &Signature, owner: &Signature) -> Result<(), Error> {
    match address.parameters.iter().find(|name| !owner.parameters.contains(name)) {
        Some(name) => Err(name.unbound()),
        None => Ok(()),
    }
}

fn facts_of<'d>(
    description: &'d Description<'d>,
    derived: &Derived<'d>,
) -> Result<Facts<'d>, Error> {
    let instruction = derived.instruction;
    let variant = derived.unfused();
    let mut facts = Facts::default();
    for store in &variant.stores {
        facts.add_store(store.at, &store.word)?;
    }
    if let Some(term) = &instruction.stores {
        let scope = RuleScope::new(description, variant.operands())?;
        facts.add_store(term.head, &scope.word(term)?)?;
    }
    for call in variant.rules.iter().flat_map(|rule| &rule.calls) {
        facts.add_call(call)?;
    }
    if let Some(origin) = &instruction.origin {
        facts.set_role(origin.position.head, RoleFact::Named("Label"))?;
    }
    if let Some(role) = instruction.role {
        facts.set_role(role, RoleFact::Named(role.text))?;
    }
    Ok(facts)
}

impl<'d> Facts<'d> {
    fn add_store(&mut self, at: Token, word: &FieldWord<'d>) -> Result<(), Error> {
        let Some(address) = &word.field.address else {
            return Err(at.error(format!("`{at}` has no address")));
        };
        let operands = address_operands(at, address, &word.field.signature, &word.indices)?;
        self.set_access(at, AccessFact { kind: "Write", address, operands })?;
        self.set_role(at, RoleFact::Named("Store"))
    }

    fn add_call(&mut self, call: &PrimitiveCall<'d>) -> Result<(), Error> {
        let &PrimitiveCall { at, primitive, .. } = call;
        if let Accesses::Shared { kind, address } = &primitive.accesses {
            let operands = address_operands(at, address, &primitive.signature, &call.arguments)?;
            self.set_access(at, AccessFact { kind: kind.text, address, operands })?;
            self.set_role(at, RoleFact::OfSharedAccess(kind.text))?;
        }
        if let Some(role) = primitive.role {
            self.set_role(at, RoleFact::Named(role.text))?;
        }
        Ok(())
    }

    fn set_access(&mut self, at: Token, access: AccessFact<'d>) -> Result<(), Error> {
        if self.access.as_ref().is_some_and(|known| *known != access) {
            return Err(at.error("an instruction can make only one access"));
        }
        self.access = Some(access);
        Ok(())
    }

    fn set_role(&mut self, at: Token, role: RoleFact<'d>) -> Result<(), Error> {
        if self.role.as_ref().is_some_and(|known| *known != role) {
            return Err(at.error("an instruction can have only one role"));
        }
        self.role = Some(role);
        Ok(())
    }
}

/// The operands behind an address. `arguments` are those of `owner`, its field or primitive.
fn address_operands<'d>(
    at: Token,
    address: &Signature,
    owner: &Signature,
    arguments: &[Formula<'d>],
) -> Result<Vec<&'d str>, Error> {
    let operand_for = |name: &Token| {
        let position = owner.position_of(*name).expect("the declaration has been checked");
        match &arguments[position] {
            Formula::Operand(operand) => Ok(*operand),
            // The address holds the slot, and whoever uses the address reads that slot.
            Formula::Read(word) if let [Formula::Operand(operand)] = word.indices[..] => {
                Ok(operand)
            }
            _ => Err(at.error(format!("the `{name}` of an address must be an operand"))),
        }
    };
    address.parameters.iter().map(operand_for).collect()
}
