//! The plan of a version: what differential execution needs to know of its bytecode.
//!
//! The code is divided into nested *regions*: routines, loops, `par`s, the arms of conditionals and
//! warnings. Each has an identity, which it takes over from its match in the last version, and a
//! digest of its own instructions. Two regions that agree in both do the same, and log the same.

mod digest;
mod hash;
mod identities;
mod outline;
mod references;
mod variables;
mod work;

use ebbvm_machine::bytecode::{Bytecode, Instr, Pc};
use ebbvm_machine::incremental::Mark;
use rustc_hash::FxHashMap;

use digest::{Digester, Summary};
use hash::hash_of;
pub(crate) use identities::{Identities, LAST_INDEX, OUTPUT_STAMP, lengths_of};
use outline::{ConstructKind, outline};
pub(crate) use variables::KnownVariable;
use variables::Variables;
pub(crate) use work::{LoopInfo, Work};

pub(crate) struct Region {
    pub(crate) identity: u32,
    /// A digest of its own instructions, and of the identities of its subregions.
    pub(crate) digest: u64,
    pub(crate) start: Pc,
    /// The identities of the variables that its own instructions name.
    pub(crate) mentions: Vec<u32>,
    /// It does something that is not tracked, so no unit that has run it can be reused.
    pub(crate) is_opaque: bool,
}

/// The default plan has no marks, so that all of the program runs.
#[derive(Default)]
pub(crate) struct Plan {
    /// Where the machine is to note a region or to pause, in the order of the code.
    pub(crate) marks: Vec<(Pc, Mark)>,
    pub(crate) regions: Vec<Region>,
    /// The index of each region, by its identity.
    pub(crate) region_index: FxHashMap<u32, u32>,
    pub(crate) works: Vec<Work>,
    /// For each position, the index of the work that starts there.
    pub(crate) work_at: Vec<Option<u32>>,
    /// For each position that has a call or a `new`, its identity. Objects get addresses by these.
    pub(crate) site_identities: Vec<u32>,
    pub(crate) variables: Variables,
}

impl Plan {
    pub(crate) fn new(bytecode: &Bytecode, known: &mut Identities) -> Plan {
        let variables = Variables::new(bytecode, known);
        let outline = outline(bytecode);
        let mut digester = Digester::new(bytecode, &variables);
        let summaries = digester.summarize(&outline);
        let mut keys = Vec::with_capacity(outline.len());
        for (construct, summary) in outline.iter().zip(&summaries) {
            keys.push((digester.routine_key(construct.routine), summary.keys));
        }
        let identities = known.of_constructs(&keys);

        let mut plan = Plan {
            work_at: vec![None; bytecode.sites.len()],
            site_identities: vec![0; bytecode.sites.len()],
            variables,
            ..Plan::default()
        };
        let mut outermost_par_end = 0;
        for ((construct, summary), &identity) in outline.iter().zip(summaries).zip(&identities) {
            let kind = construct.kind;
            let start = construct.code.start;
            let is_in_branch = start < outermost_par_end;
            let region = plan.regions.len() as u32;
            if kind.is_region() {
                let subregions: Vec<u32> =
                    construct.subregions.iter().map(|index| identities[*index]).collect();
                let digest = hash_of((summary.keys.shallow, subregions));
                let Summary { mentions, is_opaque, .. } = summary;
                plan.regions.push(Region { identity, digest, start, mentions, is_opaque });
                plan.region_index.insert(identity, region);
            } else {
                plan.site_identities[start as usize] = identity;
            }
            if kind.is_work() && !is_in_branch {
                let digest = if kind == ConstructKind::Call { summary.keys.shallow } else { 0 };
                if let Some(work) =
                    Work::new(bytecode, construct.code.clone(), identity, digest, region)
                {
                    plan.add_work(start, work);
                }
            }
            let cover = Mark::Cover { region };
            match kind {
                ConstructKind::Routine => plan.marks.push((start + 1, cover)),
                // A loop of process 0 is covered by its `Round` mark, which one in a branch lacks.
                ConstructKind::Loop if is_in_branch => plan.marks.push((start + 1, cover)),
                ConstructKind::Arm | ConstructKind::Par | ConstructKind::Warning => {
                    plan.marks.push((start, cover));
                }
                ConstructKind::Loop | ConstructKind::Call | ConstructKind::New => {}
            }
            if kind == ConstructKind::Par {
                outermost_par_end = outermost_par_end.max(construct.code.end);
            }
        }
        plan.mark_early_exits(bytecode);
        // At each position, what ends there goes first. The sort is stable, so what starts there
        // stays outermost first.
        plan.marks.sort_by_key(|(pc, mark)| (*pc, !matches!(mark, Mark::Depart { .. })));
        plan
    }

    /// Marks each `break` and `return` that leaves a loop without passing its end.
    fn mark_early_exits(&mut self, bytecode: &Bytecode) {
        // For a unit and a slot, the work of the last loop whose passes that slot has told apart.
        let mut loops = FxHashMap::default();
        for (pc, instr) in (0..).zip(&bytecode.code) {
            match *instr {
                Instr::Loop { pass, .. } | Instr::Count { counter: pass, .. } => {
                    loops.insert((bytecode.unit_at(pc), pass), self.work_at[pc as usize]);
                }
                Instr::LoopExit { pass } => {
                    let work = loops[&(bytecode.unit_at(pc), pass)];
                    self.marks.extend(work.map(|work| (pc, Mark::Depart { work })));
                }
                _ => {}
            }
        }
    }

    fn add_work(&mut self, start: Pc, work: Work) {
        let index = self.works.len() as u32;
        self.marks.push((start, Mark::Reach { work: index }));
        self.marks.push((work.exit, Mark::Depart { work: index }));
        if let Some(LoopInfo { pass, region, .. }) = work.as_loop {
            self.marks.push((start + 1, Mark::Round { work: index, pass, region }));
        }
        self.work_at[start as usize] = Some(index);
        self.works.push(work);
    }
}
