//! Compiles the system libraries.

use super::Requests;
use crate::environment::EnvironmentId;
use crate::source::Diagnostic;
use crate::state::{Compiler, image};
use std::path::{Path, PathBuf};

/// Compiles every `.sld` file under `directory` into an image for [`Compiler::new`].
pub fn build_image(directory: &Path) -> Result<Vec<u8>, Diagnostic> {
    let mut files = Vec::new();
    find_libraries(directory, &mut files)
        .map_err(|error| Diagnostic::error(format!("cannot list {}: {error}", directory.display())))?;
    let mut compiler = Compiler::new(&[]);
    compiler.system = true;
    compiler.add_search_directory(directory);
    let mut names: Vec<String> = files.iter().map(|file| library_name(directory, file)).collect();
    names.sort();
    let imports: String = names.iter().map(|name| format!("(import (only {name}))\n")).collect();
    let compiled = compiler.compile_source(EnvironmentId::PROGRAM, directory, imports.as_bytes())?;
    if let Some(warning) = compiled.warnings.into_iter().next() {
        return Err(warning);
    }

    let mut libraries = Vec::new();
    for mut compiled in compiled.units {
        let Some(name) = compiled.library else { continue };
        let exports = &*compiler.libraries.get(name.as_str()).expect("it was just compiled").exports;
        let top_level = compiler.top_level(&name);
        compiled.unit.hide_sources(&name);
        libraries.push((name, exports, top_level, compiled.unit));
    }
    libraries.sort_by(|one, other| one.0.cmp(&other.0));
    Ok(image::write(&libraries, compiler.last_mark))
}

fn find_libraries(directory: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in directory.read_dir()? {
        let path = entry?.path();
        if path.is_dir() {
            find_libraries(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "sld") {
            files.push(path);
        }
    }
    Ok(())
}

fn library_name(directory: &Path, file: &Path) -> String {
    let relative = file.strip_prefix(directory).unwrap_or(file).with_extension("");
    format!("({})", relative.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join(" "))
}
