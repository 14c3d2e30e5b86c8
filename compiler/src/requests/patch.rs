//! Patches: source that is compiled against a running program.

use crate::bytecode::Global;
use crate::environment::{Binding, EnvironmentId, PROGRAM};
use crate::expander::{Expander, Patching, Plan, Session};
use crate::source::{Diagnostic, Sources};
use crate::state::{Compiled, Compiler, Host, Stage};
use crate::syntax::{Identifier, Name, read_file};
use std::collections::BTreeSet;
use std::path::Path;

pub(super) fn compile_patch(
    host: &mut dyn Host,
    library: Option<&str>,
    path: &Path,
    bytes: &[u8],
) -> Result<(Compiled, Plan), Diagnostic> {
    let mut session = Session { patch: Some(Patching::new(host.compiler())), ..Session::default() };
    let mut sources = Sources::default();
    let forms = read_file(&mut sources, path, bytes, None, false, None, &mut session.warnings)?;
    let expand = |expander: Expander| match library {
        Some(library) => expander.within(library)?.unit(&forms, false).map(Some),
        None => expander.unit(&forms, false).map(Some),
    };
    let mut compiled = super::compile(host, EnvironmentId::INTERACTION, &mut session, &sources, expand)?;
    let Patching { before, mut plan, free, replaced } = session.patch.expect("the session was made with one");
    let next = &*host.compiler();
    if let Some((global, mention)) =
        free.iter().find(|(global, _)| !defines(next, global) && !next.is_to_be_defined(global))
    {
        let error = mention.error(format!("unbound variable: {}", global.name));
        return Err(next.unbound_help(global).into_iter().fold(error, Diagnostic::with_help));
    }
    let globals = compiled.units.last().into_iter().flat_map(|compiled| &compiled.unit.globals);
    let hiding = globals.filter(|global| defines(next, global) && would_hide_import(&before, global));
    let hiding: BTreeSet<&str> = hiding.map(|global| global.name.as_str()).collect();
    compiled.warnings.extend(hiding.into_iter().map(hidden_import));
    plan.successors = successors(next, &replaced);
    Ok((compiled, plan))
}

/// Keeps a library whose body has been asked for already from being run again. It may be serving for good.
pub(super) fn leave_running_libraries(before: &Compiler, compiled: &mut Compiled) {
    compiled
        .needed
        .retain(|name| before.libraries.get(name.as_str()).is_none_or(|library| library.stage != Stage::Needed));
}

pub(super) fn successors(compiler: &Compiler, replaced: &[(Name, Identifier)]) -> Vec<Global> {
    replaced.iter().map(|(owner, name)| record_type_global(compiler, owner, name)).collect()
}

fn record_type_global(compiler: &Compiler, owner: &str, name: &Identifier) -> Global {
    let top_level = compiler.top_level(owner);
    match top_level.record_types.get(name).and_then(|known| top_level.definitions.get(&known.variable)) {
        Some(Binding::Variable(definition, _)) => definition.to_global(),
        _ => unreachable!("nothing else can define the hidden variable of a record type"),
    }
}

fn defines(compiler: &Compiler, global: &Global) -> bool {
    compiler.top_level(&global.owner).definitions.contains(&Identifier::new(global.name.as_str()))
}

fn would_hide_import(compiler: &Compiler, global: &Global) -> bool {
    let is_imported = compiler.is_imported_by_program(&global.name);
    global.owner == PROGRAM && global.serial == 0 && is_imported && !defines(compiler, global)
}

fn hidden_import(name: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` was imported, and the code that is loaded keeps using the import"))
        .with_help("to change what a library exports, replace it with `define-library`")
}
