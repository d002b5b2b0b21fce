//! The manifest of a recording: its program, what a reader must know, and the index of the file.

use std::path::Path;

use ebbvm_machine::bytecode::{Bytecode, Instr};
use ebbvm_machine::{Hang, Status};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;
use crate::compile_options::Inputs;

/// The library of every recording in format 1, which does not carry its own. A test pins this
/// text: before the library changes, this constant needs a copy of the file.
const FORMAT_1_LIBRARY: &str = ebbvm_roopl::LIBRARY;

/// Something that a reader must know in order to follow a recording.
struct Feature {
    /// Recordings store this, so it stays.
    name: &'static str,
    is_used: fn(&Bytecode) -> bool,
}

const FEATURES: [Feature; 7] = [
    Feature { name: "atomic-blocks", is_used: |code| code.features.atomic_blocks },
    Feature { name: "atomic-operations", is_used: |code| code.features.atomic_operations },
    Feature { name: "choices", is_used: |code| code.features.choices },
    Feature { name: "references", is_used: |code| code.features.references },
    Feature { name: "heap", is_used: has_heap },
    Feature { name: "daemons", is_used: |code| code.features.daemons },
    Feature { name: "invariants", is_used: |code| code.invariants.is_some() },
];

/// A program may declare records, or use objects, and yet make none.
fn has_heap(bytecode: &Bytecode) -> bool {
    let has_records = !bytecode.language.has_objects() && !bytecode.classes.is_empty();
    has_records || bytecode.code.iter().any(Instr::uses_shared_heap)
}

/// Everything but `stacks` is durable: it means the same to every release.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    #[serde(default)]
    pub(super) features: Vec<String>,
    pub(super) name: String,
    pub(super) source: String,
    pub(super) inputs: Inputs,
    /// The text of the library, if the program was compiled with one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) library: Option<String>,
    pub(super) status: Status,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) hang: Option<Hang>,
    /// The seed of the run, if it had one. A replay needs none, but follows it where it can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) seed: Option<u64>,
    /// The offset of the chunk with the turns of process 0.
    pub(super) turns: u64,
    /// A light recording has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) stacks: Option<Stacks>,
}

/// The stacks hold only for the bytecode that made them.
#[derive(Serialize, Deserialize)]
pub(super) struct Stacks {
    pub(super) fingerprint: String,
    /// The offset of the chunk with the stack of process 0.
    pub(super) root: u64,
}

/// The feature of a run that ends in a livelock or in starvation.
const HANGS: &str = "hangs";

pub(super) fn feature_names(bytecode: &Bytecode, status: Status) -> Vec<String> {
    let features = FEATURES.iter().filter(|feature| (feature.is_used)(bytecode));
    let names = features.map(|feature| feature.name).chain(status.is_hang().then_some(HANGS));
    names.map(String::from).collect()
}

impl Manifest {
    /// Reads the manifest of the file at `path`, which is in the format `version`.
    pub(super) fn parse(json: Value, version: u32, path: &Path) -> Result<Manifest, Error> {
        // No checksum covers the version, so the manifest has to bear it out.
        if json.get("features").is_some() != (version > 1) {
            return Err(Error::damaged(path, format!("its index is not one of format {version}")));
        }
        // This comes first, since an unknown feature may change what the other keys hold.
        if let Some(unknown) = unknown_feature(&json).or_else(|| unknown_input(&json)) {
            return Err(Error::Recording(format!(
                "{} needs {unknown}, which this ebb does not know: upgrade ebb",
                path.display()
            )));
        }
        let mut manifest: Manifest = serde_json::from_value(json)
            .map_err(|_| Error::damaged(path, "its index is garbled"))?;
        if manifest.hang.is_some() != manifest.status.is_hang() {
            return Err(Error::damaged(path, "its cycle is missing or out of place"));
        }
        let has_library = manifest.inputs.library_text().is_some();
        if version == 1 {
            manifest.library = has_library.then(|| FORMAT_1_LIBRARY.into());
        } else if manifest.library.is_some() != has_library {
            return Err(Error::damaged(path, "its library is missing or out of place"));
        }
        Ok(manifest)
    }

    /// The text of its library, if that is not this release's.
    pub(super) fn other_library(&self) -> Option<&str> {
        self.library.as_deref().filter(|text| *text != ebbvm_roopl::LIBRARY)
    }

    /// The inputs, together with the library.
    pub(super) fn all_inputs(&self) -> Inputs {
        Inputs { other_library: self.other_library().map(String::from), ..self.inputs.clone() }
    }
}

fn unknown_feature(manifest: &Value) -> Option<String> {
    let mut names = manifest.get("features")?.as_array()?.iter().filter_map(Value::as_str);
    let unknown = names
        .find(|name| *name != HANGS && FEATURES.iter().all(|feature| feature.name != *name))?;
    Some(format!("the feature `{unknown}`"))
}

fn unknown_input(manifest: &Value) -> Option<String> {
    let mut keys = manifest.get("inputs")?.as_object()?.keys();
    let unknown = keys.find(|key| !Inputs::KEYS.contains(&key.as_str()))?;
    Some(format!("the input `{unknown}`"))
}
