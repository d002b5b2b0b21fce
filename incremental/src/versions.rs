//! What is kept from one version of a program to the next.

use std::sync::Arc;

use ebbvm_machine::bytecode::Verified;
use ebbvm_machine::incremental::{AddressSpace, Pools, Steps};
use ebbvm_machine::{Ending, Error, History, Machine, Output, Store};

use crate::plan::{Identities, Plan};
use crate::reuse::{Memo, Reuser};

/// Old versions leave history and addresses behind that nothing uses. Once there is so many times
/// as much as a whole run needed, and more than a little, the next version starts afresh.
const WASTE: u64 = 4;
const LITTLE: [u64; 2] = [1 << 28, 1 << 20];

/// The classes by number, each with its fields by position.
type Layout = Vec<(String, Vec<String>)>;

/// The runs so far.
pub struct Versions {
    store: Arc<Store>,
    space: Arc<AddressSpace>,
    identities: Identities,
    memo: Memo,
    layout: Layout,
    /// What else a unit of work depends on: the seed, some limits and the language.
    setting: Option<[u64; 5]>,
    /// The most history and addresses that any one run has added.
    most_added: [u64; 2],
    is_broken: bool,
}

/// A version that is ready to run.
pub struct Version(Plan);

impl Versions {
    /// All histories go to `store`.
    pub fn new(store: Store) -> Versions {
        let (space, identities, memo, layout, setting, most_added, is_broken) = Default::default();
        Versions {
            store: Arc::new(store),
            space,
            identities,
            memo,
            layout,
            setting,
            most_added,
            is_broken,
        }
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    /// How the last version laid out its objects, which the next should keep to.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    fn size(&self) -> [u64; 2] {
        [self.store.length(), self.space.words()]
    }

    /// Whether it is time to replace it with a new one.
    pub fn is_spent(&self) -> bool {
        let is_wasteful =
            |kind: usize| self.size()[kind] > WASTE * self.most_added[kind] + LITTLE[kind];
        self.is_broken || is_wasteful(0) || is_wasteful(1)
    }

    /// Matches new bytecode to the last, and has it allocate its objects where that did.
    pub fn admit(&mut self, bytecode: &mut Verified) -> Version {
        // What advice sees of its join points is more than the values that it reads.
        if bytecode.sites.iter().any(|site| site.advice.is_some()) {
            return Version(Plan::default());
        }
        let plan = Plan::new(bytecode, &mut self.identities);
        if !bytecode.classes.is_empty() {
            let name = |name: &u32| bytecode.names[*name as usize].clone();
            let classes = bytecode.classes.iter();
            self.layout =
                classes.map(|it| (it.name.clone(), it.fields.iter().map(name).collect())).collect();
            bytecode.pools =
                Some(Pools { space: self.space.clone(), identities: plan.identities.clone() });
        }
        Version(plan)
    }

    /// Runs a version, whose bytecode is the machine's, and records it in the store.
    pub fn run(
        &mut self,
        Version(plan): &Version,
        machine: Machine,
        seed: u64,
        output: Output,
    ) -> Result<(Ending, History, Steps), Error> {
        let (limits, tagged) = (machine.limits, !machine.bytecode.classes.is_empty());
        let setting = [seed, limits.depth, limits.processes, limits.memory, tagged.into()];
        if self.setting.replace(setting) != Some(setting) || self.memo.bytes() > limits.memory / 4 {
            self.memo = Memo::default();
        }
        let before = self.size();
        let mut reuser = Reuser::new(plan, machine.bytecode, &mut self.memo, limits.memory / 4);
        let result = machine.track((seed, output, &self.store), &plan.marks, &mut reuser);
        self.is_broken |= result.is_err();
        self.most_added =
            [0, 1].map(|kind| self.most_added[kind].max(self.size()[kind] - before[kind]));
        result
    }
}
