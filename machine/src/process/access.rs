//! Shared accesses, as the search and the race finder see them.

use super::state::Process;
use crate::bytecode::{AccessKind, Address, Bytecode, Pc, Slot, SourceLocation, StaticAccess};
use crate::memory::Location;

/// An access to another process's variable, or a `print` or advice outside process 0.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub kind: AccessKind,
    pub location: Location,
    /// The position of its instruction.
    pub(crate) pc: Pc,
    /// `None` for the output.
    variable: Option<u32>,
    index: Option<i64>,
    /// The static links from the accessing frame to the variable's.
    hops: u32,
}

impl Access {
    pub fn source(&self, bytecode: &Bytecode) -> SourceLocation {
        bytecode.site(self.pc).location
    }

    /// The index of its variable in the table.
    pub fn variable(&self) -> Option<u32> {
        self.variable
    }

    /// Whether probes may depend on its place in the order, whatever its location.
    pub fn is_observed(&self, bytecode: &Bytecode) -> bool {
        self.kind == AccessKind::Advice
            || self.variable.is_some_and(|var| bytecode.variables[var as usize].observed)
    }

    /// The variable or element. The output has no name.
    pub fn name(&self, bytecode: &Bytecode) -> String {
        let Some(var) = self.variable else { return String::new() };
        let name = &bytecode.variables[var as usize].name;
        self.index.map_or_else(|| name.clone(), |index| format!("{name}[{index}]"))
    }
}

impl Process {
    /// The shared access that the instruction at `pc` of the running frame makes, if it makes one.
    /// `index` is as for [`Process::locate`].
    #[inline]
    pub(crate) fn shared_access(
        &self,
        pc: Pc,
        index: impl FnOnce(Slot) -> i64,
        bytecode: &Bytecode,
    ) -> Option<Access> {
        let StaticAccess { kind, address } = bytecode.code.get(pc as usize)?.access()?;
        let (variable, hops) = match address {
            Address::Variable { hops, var, .. } => (Some(var), hops),
            Address::Output => (None, 0),
            _ => return None,
        };
        let (location, index) = self.locate(address, index, bytecode);
        let access = Access { kind, location, pc, variable, index, hops };
        (!self.is_root() && location.owner != self.id).then_some(access)
    }

    /// What the location of an access holds now. The process must be in the frame that makes it.
    #[inline]
    pub(crate) fn value_at(&self, access: &Access) -> i64 {
        if access.variable.is_none() {
            return 0;
        }
        let (owner, _) = self.enclosing(access.hops);
        owner.memory.load(access.location.address)
    }
}
