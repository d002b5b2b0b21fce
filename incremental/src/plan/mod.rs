//! What differential execution needs to know of a version's bytecode.
//!
//! The code is divided into *regions*: routines, loops, `par`s and the arms of conditionals. Each
//! has an identity, which it takes over from its match in the last version, and a digest of its
//! own instructions. Two regions with the same of both do the same, and log the same.

mod digest;
mod matching;
mod regions;
mod variables;

use std::ops::Range;

use ebbvm_machine::bytecode::{Bytecode, Entered, Instr, Pc, Slot};
use ebbvm_machine::incremental::Mark;
use rustc_hash::FxHashMap;

use digest::Digester;
pub(crate) use matching::Identities;
use regions::Kind;
pub(crate) use variables::{INDEX, OUTPUT, Variable, Variables};

pub(crate) struct Region {
    pub(crate) identity: u32,
    /// Of its own instructions, and of the identities of the regions in it.
    pub(crate) digest: u64,
    pub(crate) start: Pc,
    /// The identities of the variables that those instructions name.
    pub(crate) mentions: Vec<u32>,
}

/// A call, a loop or a `par` of process 0.
pub(crate) struct Work {
    pub(crate) identity: u32,
    /// For a call, of what it may call.
    pub(crate) digest: u64,
    pub(crate) exit: Pc,
    /// The temporaries that it takes, and the one that it gives.
    pub(crate) operands: Range<Slot>,
    pub(crate) result: Option<Slot>,
    /// A method sees none of its caller's variables.
    pub(crate) is_method: bool,
    /// The slots that count the passes of the loops around it in its frame.
    pub(crate) passes: Vec<Slot>,
    pub(crate) looping: Option<Looping>,
}

#[derive(Clone, Copy)]
pub(crate) struct Looping {
    pub(crate) region: u32,
    /// The slot that tells the passes apart, and how much it changes by.
    pub(crate) pass: Slot,
    pub(crate) step: i64,
    /// If that is a counter, the slots with its bounds.
    pub(crate) bounds: Option<[Slot; 2]>,
}

/// The default has no marks, so that all of the program runs.
#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) marks: Vec<(Pc, Mark)>,
    pub(crate) regions: Vec<Region>,
    /// From identities to regions.
    pub(crate) region_of: FxHashMap<u32, u32>,
    pub(crate) works: Vec<Work>,
    /// The work that starts at each position, if any does.
    pub(crate) work_at: Vec<Option<u32>>,
    /// At the position of each call and each `new`, its identity.
    pub(crate) identities: Vec<u32>,
    pub(crate) variables: Variables,
}

impl Plan {
    pub(crate) fn new(bytecode: &Bytecode, known: &mut Identities) -> Plan {
        let (variables, mut nodes) = (Variables::new(bytecode, known), regions::find(bytecode));
        let mut digester = Digester::new(bytecode, &variables);
        digester.describe(&mut nodes);
        let matched = known.assign(&nodes, digester.routines());
        let (work_at, identities) =
            (vec![None; bytecode.sites.len()], vec![0; bytecode.sites.len()]);
        let mut plan = Plan { work_at, identities, variables, ..Plan::default() };
        let mut in_branch_until = 0;
        for (node, &identity) in nodes.iter().zip(&matched) {
            let (Range { start, end }, region) = (node.range.clone(), plan.regions.len() as u32);
            if node.kind.is_region() {
                let inner = node.children.iter().filter(|it| nodes[**it].kind.is_region());
                let digest =
                    digest::of((node.shallow, inner.map(|it| matched[*it]).collect::<Vec<_>>()));
                plan.regions.push(Region {
                    identity,
                    digest,
                    start,
                    mentions: node.mentions.clone(),
                });
                plan.region_of.insert(identity, region);
            } else {
                plan.identities[start as usize] = identity;
            }
            let work = work(bytecode, start..end, region)
                .filter(|_| start >= in_branch_until && node.kind.is_work());
            if let Some(work) = work {
                let digest = if node.kind == Kind::Call { node.shallow } else { 0 };
                plan.add(start, Work { identity, digest, ..work });
            }
            match node.kind {
                Kind::Routine => plan.marks.push((start + 1, Mark::Cover { region })),
                // One in a branch has no pauses, and so no `round`.
                Kind::Loop if start < in_branch_until => {
                    plan.marks.push((start + 1, Mark::Cover { region }))
                }
                Kind::Arm | Kind::Par | Kind::Warning => {
                    plan.marks.push((start, Mark::Cover { region }))
                }
                Kind::Loop | Kind::Call | Kind::New => {}
            }
            if node.kind == Kind::Par {
                in_branch_until = in_branch_until.max(end);
            }
        }
        // Nodes come outermost first, so at each position only what ends there has to move up.
        plan.marks.sort_by_key(|(pc, mark)| (*pc, !matches!(mark, Mark::Depart { .. })));
        plan
    }

    fn add(&mut self, start: Pc, it: Work) {
        let work = self.works.len() as u32;
        self.marks.extend([(start, Mark::Reach { work }), (it.exit, Mark::Depart { work })]);
        let round = |Looping { pass, region, .. }| (start + 1, Mark::Round { work, pass, region });
        self.marks.extend(it.looping.map(round));
        self.work_at[start as usize] = Some(work);
        self.works.push(it);
    }
}

/// The work that is this code, but for its identity and its digest.
fn work(bytecode: &Bytecode, code: Range<Pc>, region: u32) -> Option<Work> {
    let scopes = || bytecode.scopes_at(code.start);
    let pass = |entered| match entered {
        Entered::Loop { pass: slot, .. } | Entered::Counting { counter: slot, .. } => Some(slot),
        _ => None,
    };
    let (passes, exit) = (scopes().filter_map(pass).collect(), code.end);
    let plain = Work {
        identity: 0,
        digest: 0,
        exit,
        operands: 0..0,
        result: None,
        is_method: false,
        passes,
        looping: None,
    };
    Some(match bytecode.code[code.start as usize] {
        Instr::Call { entry, offset, .. } => {
            let function = bytecode.code[entry as usize] == Instr::Routine { function: true };
            let first = offset + u32::from(function);
            let operands = first..first + bytecode.unit(entry).params;
            Work { operands, result: function.then_some(offset), ..plain }
        }
        // The call of `main` would be all of the run, which has changed.
        Instr::Invoke { .. } if bytecode.unit_at(code.start) == 0 => return None,
        Instr::Invoke { offset, .. } => {
            let held =
                |entered| if let Entered::Held(slot) = entered { Some(slot + 1) } else { None };
            Work { operands: offset..scopes().find_map(held)?, is_method: true, ..plain }
        }
        Instr::Loop { pass, .. } => {
            Work { looping: Some(Looping { region, pass, step: 1, bounds: None }), ..plain }
        }
        Instr::Count { counter, first, step, .. } => {
            let looping = Looping { region, pass: counter, step, bounds: Some([first, first + 1]) };
            Work { operands: first..first + 2, looping: Some(looping), ..plain }
        }
        Instr::Fork { par } => Work {
            operands: bytecode.pars[par as usize].each.map_or(0..0, |first| first..first + 2),
            ..plain
        },
        _ => return None,
    })
}
