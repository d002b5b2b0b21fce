//! Compiling a program with settings that are meant for another program too.

use crate::{CompileOptions, Error, Program};

/// Compiles a source with those settings of `options` whose names it declares. Also gives the names
/// of the others.
pub fn compile_with_declared(
    name: &str,
    source: impl std::io::Read,
    options: &CompileOptions,
) -> Result<(Program, Vec<String>), Error> {
    let (source, mut inputs) = Program::load(name, source, options)?;
    let settings = std::mem::take(&mut inputs.set);
    let bare = Program::build(source.clone(), inputs.clone(), &[])?;
    let (declared, others): (Vec<_>, Vec<_>) =
        settings.into_iter().partition(|(name, _)| bare.bytecode.inputs.contains(name));
    inputs.set = declared;
    let program = if inputs.set.is_empty() { bare } else { Program::build(source, inputs, &[])? };
    Ok((program, others.into_iter().map(|(name, _)| name).collect()))
}

/// The same program with one more setting.
pub fn with_setting(program: &Program, name: &str, value: i64) -> Result<Program, Error> {
    let mut inputs = program.inputs.as_ref().clone();
    inputs.set.retain(|(other, _)| other != name);
    inputs.set.push((name.into(), value));
    Program::build(program.source().clone(), inputs, &[])
}
