//! What is kept from one version of a program to the next.

use std::sync::Arc;

use ebbvm_machine::bytecode::{Bytecode, Language};
use ebbvm_machine::incremental::{AddressSpace, Pools, Steps};
use ebbvm_machine::{Ending, Error, History, Machine, Output, Store};

use crate::plan::{Identities, Plan};
use crate::reuse::{Memo, Reuser};

/// Old versions leave behind history and addresses that nothing uses. The next version starts
/// afresh once either passes this many times what one run has needed, plus the allowance.
const WASTE_FACTOR: u64 = 4;
const WASTE_ALLOWANCE: Usage = Usage { history_bytes: 1 << 28, address_words: 1 << 20 };

/// The classes in the order of their numbers, each with its fields in the order of their offsets.
type Layout = Vec<(String, Vec<String>)>;

/// The runs so far.
pub struct Versions {
    store: Arc<Store>,
    space: Arc<AddressSpace>,
    identities: Identities,
    memo: Memo,
    layout: Layout,
    /// The settings of the runs that filled the memo.
    settings: Option<RunSettings>,
    /// The most that any one run has added.
    largest_run: Usage,
    /// A run has ended in an error, so what it left behind cannot be trusted.
    is_broken: bool,
}

/// A version that is ready to run.
pub struct Version(Plan);

/// What a unit of work depends on besides code and memory.
#[derive(Clone, Copy, PartialEq)]
struct RunSettings {
    seed: u64,
    max_depth: u64,
    max_processes: u64,
    max_memory: u64,
    language: Language,
}

/// The resources that runs take and never give back.
#[derive(Clone, Copy, Default)]
struct Usage {
    history_bytes: u64,
    address_words: u64,
}

impl Versions {
    /// The histories of all runs go to `store`.
    pub fn new(store: Store) -> Versions {
        Versions {
            store: Arc::new(store),
            space: Arc::default(),
            identities: Identities::default(),
            memo: Memo::default(),
            layout: Layout::new(),
            settings: None,
            largest_run: Usage::default(),
            is_broken: false,
        }
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    /// How the last version laid out its objects, which the next should keep to.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    fn usage(&self) -> Usage {
        Usage { history_bytes: self.store.length(), address_words: self.space.words() }
    }

    /// Whether the caller should drop these runs and start afresh.
    pub fn is_spent(&self) -> bool {
        let usage = self.usage();
        let history_limit =
            WASTE_FACTOR * self.largest_run.history_bytes + WASTE_ALLOWANCE.history_bytes;
        let address_limit =
            WASTE_FACTOR * self.largest_run.address_words + WASTE_ALLOWANCE.address_words;
        self.is_broken || usage.history_bytes > history_limit || usage.address_words > address_limit
    }

    /// Matches new bytecode to the last, and has it allocate its objects where that did.
    pub fn admit(&mut self, bytecode: &mut ebbvm_machine::Image) -> Version {
        // A probe must see every join point, so nothing may be skipped.
        if bytecode.sites.iter().any(|site| site.advice.is_some()) {
            return Version(Plan::default());
        }
        let plan = Plan::new(bytecode, &mut self.identities);
        if bytecode.language.has_objects() {
            self.layout = layout_of(bytecode);
            let identities = plan.site_identities.clone();
            bytecode.pools = Some(Pools { space: self.space.clone(), identities });
        }
        Version(plan)
    }

    /// Runs a version, and records it in the store. The machine must have that version's bytecode.
    pub fn run(
        &mut self,
        Version(plan): &Version,
        machine: Machine,
        seed: u64,
        output: Output,
    ) -> Result<(Ending, History, Steps), Error> {
        let settings = RunSettings {
            seed,
            max_depth: machine.limits.depth,
            max_processes: machine.limits.processes,
            max_memory: machine.limits.memory,
            language: machine.bytecode.language,
        };
        let max_memo_bytes = machine.limits.memory / 4;
        if self.settings != Some(settings) || self.memo.bytes() > max_memo_bytes {
            self.memo = Memo::default();
        }
        self.settings = Some(settings);

        let before = self.usage();
        let mut reuser = Reuser::new(plan, machine.bytecode, &mut self.memo, max_memo_bytes);
        let result = machine.track(seed, output, &self.store, &plan.marks, &mut reuser);
        self.is_broken |= result.is_err();
        let after = self.usage();
        let largest = &mut self.largest_run;
        largest.history_bytes =
            largest.history_bytes.max(after.history_bytes - before.history_bytes);
        largest.address_words =
            largest.address_words.max(after.address_words - before.address_words);
        result
    }
}

fn layout_of(bytecode: &Bytecode) -> Layout {
    let mut layout = Layout::new();
    for class in &bytecode.classes {
        let fields = class.fields.iter().map(|name| bytecode.names[*name as usize].clone());
        layout.push((class.name.clone(), fields.collect()));
    }
    layout
}
