//! Reads each file that was found into a stage.

use std::path::PathBuf;

use super::error::{LoadError, Result};
use super::files::{Promise, discover, unreadable};
use super::stage::Stage;
use super::warnings::Warnings;
use super::{Options, yaml};

pub fn read_paths(paths: &[PathBuf], options: &Options, warnings: &mut Warnings) -> Result<Vec<Stage>> {
    let mut stages = Vec::new();
    for path in paths {
        for source in discover(path, warnings)? {
            let mut stage = Stage::new(&source.found.path.to_string_lossy());
            if source.found.promise != Promise::Yaml {
                return Err(LoadError::new("only YAML can be read so far").in_file(&stage.file));
            }
            let text = std::fs::read_to_string(&source.real_path).map_err(|error| unreadable(path, &error))?;
            let read = if source.is_named { yaml::read } else { yaml::read_if_ours };
            read(&text, &mut stage, options).map_err(|error| error.in_file(&stage.file))?;
            stages.push(stage);
        }
    }
    Ok(stages)
}
