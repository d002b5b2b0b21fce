//! Resolving a whole program.

use ebbvm_machine::bytecode::SourceLocation;

use super::declaration::BlockKind;
use super::resolver::Resolver;
use crate::par::ast;
use crate::par::labels::Labels;
use crate::par::lexer::Spanned;
use crate::weaving::Weaver;
use crate::{Diagnostic, Source, ir};

pub(in crate::par) fn program<'s>(
    tree: &ast::Block<'s>,
    tokens: &[Spanned<'s>],
    source: &'s Source,
    initial: &[(String, i64)],
    weaver: &'s mut dyn Weaver,
) -> Result<ir::Program, Vec<Diagnostic>> {
    let mut resolver = Resolver::new(source);
    resolver.labels = Some(Labels::new(tokens, source, &mut resolver.errors));
    if weaver.has_probes() {
        weaver.declare(&mut resolver.program);
        resolver.weaver = Some(weaver);
    }
    let mut main = resolver.block(tree, BlockKind::Outermost);
    if !resolver.errors.is_empty() {
        return Err(resolver.errors);
    }
    for declaration in &mut main.declarations {
        declaration.outermost = true;
        let variable = &resolver.program.variables[declaration.variable];
        if variable.array {
            continue;
        }
        resolver.program.inputs.push(variable.name.clone());
        if let Some((_, value)) = initial.iter().rfind(|(name, _)| *name == variable.name) {
            declaration.value = Some(ir::Expr::number(*value, variable.location));
        }
    }
    if let Some(weaver) = resolver.weaver {
        let kind = ir::StmtKind::Block(Box::new(main));
        let whole = ir::Stmt { kind, location: SourceLocation::default() };
        main = ir::Block::of(weaver.enclose(vec![whole]));
    }
    Ok(ir::Program { main, ..resolver.program })
}
