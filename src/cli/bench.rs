//! `grantd bench`.

mod flags;
mod summary;

use std::process::ExitCode;

use anyhow::{Context, Result, bail};
pub use flags::Args;

use super::origin::index;
use super::progress::Progress;
use crate::bench::{self, LocalServer, Questions, Script, Size, Target, Writes};
use crate::snapshot::Snapshot;

pub fn run(args: Args) -> Result<ExitCode> {
    if let Some((folder, size)) = args.write_org.as_ref().zip(args.generate) {
        generate(&args, size, folder)?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut target = Target {
        address: args.remote.server.address(),
        credentials: args.remote.server.credentials.clone(),
        org: args.remote.org().map(str::to_owned),
        pid: args.server_pid,
    };
    if let Some(file) = &args.replay {
        return finish(
            &args,
            &bench::run(target, Script::replay(file)?, args.load(), None)?,
        );
    }
    let org = local_org(&args)?;
    let questions = match (&args.questions, &org) {
        (Some(file), _) => Questions::read(file)?,
        (None, Some(org)) => draw(&args, org)?,
        (None, None) => draw(&args, &args.remote.connect()?.snapshot()?)?,
    };
    if let Some(file) = &args.save_questions {
        questions.save(file)?;
        return Ok(ExitCode::SUCCESS);
    }
    let _server;
    if let Some(org) = org.filter(|_| args.remote.server.server.is_none()) {
        let _progress = Progress::new("starting a server");
        (_server, target) = LocalServer::start(org.tables())?;
    }
    let writes = args
        .writes
        .map(|rate| Writes::new(args.write_kind, rate, &questions))
        .transpose()?;
    let script = Script::new(
        questions,
        args.mode,
        args.batch_size.into(),
        target.org.as_deref(),
    )?;
    let script = if args.unchecked {
        script.unchecked()
    } else {
        script
    };
    finish(&args, &bench::run(target, script, args.load(), writes)?)
}

/// The org of `--generate` or `--from`.
fn local_org(args: &Args) -> Result<Option<Snapshot>> {
    let loaded = match (args.generate, args.files.are_given()) {
        (Some(_), true) => {
            bail!("--generate and --from (or GRANTD_FROM) each name an org: give one of them")
        }
        (Some(size), false) => {
            let folder = tempfile::TempDir::new()?;
            generate(args, size, folder.path())?;
            args.files.load(&[folder.path().to_owned()])?
        }
        (None, true) => args
            .files
            .load(&args.files.of_one_org(args.remote.org())?.1)?,
        (None, false) => return Ok(None),
    };
    Ok(Some(index(loaded.tables)))
}

fn generate(args: &Args, size: Size, folder: &std::path::Path) -> Result<()> {
    let _progress = Progress::new("making up an org");
    bench::write_org(size, args.seed, folder)
        .with_context(|| format!("cannot write the org to {}", folder.display()))
}

fn draw(args: &Args, org: &Snapshot) -> Result<Questions> {
    let _progress = Progress::new("drawing questions");
    Questions::draw(org, &args.draw())
}

fn finish(args: &Args, report: &bench::Report) -> Result<ExitCode> {
    args.output.print(|output| summary::print(report, output))?;
    summary::explain(report);
    Ok(if report.passed() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
