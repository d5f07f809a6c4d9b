//! `grantd serve`.

/// Answer checks over gRPC
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    sources: super::sources::Args,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    args.sources.start(&Default::default())
}
