//! The command-line flags that say how files are read and written.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use encoding_rs::Encoding;

use super::output::complain;
use crate::format::export::Syntax;
use crate::format::{DateOrder, Loaded, Options, parse_encoding};

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "input")]
pub struct Flags {
    /// How to read dates such as 03/04/2027
    #[arg(
        long,
        env = "GRANTD_DATE_ORDER",
        value_name = "ORDER",
        ignore_case = true
    )]
    pub date_order: Option<DateOrder>,

    /// Accept a CSV of exactly 50,000 rows, which is where the Salesforce CLI cuts an export off
    #[arg(long, env = "GRANTD_ACCEPT_50000_ROWS", value_parser = clap::builder::BoolishValueParser::new())]
    pub accept_50000_rows: bool,

    /// Keep no columns beyond those that decisions need. Others, such as a user's Department, may be personal data
    #[arg(long, env = "GRANTD_DROP_EXTRA_COLUMNS", value_parser = clap::builder::BoolishValueParser::new())]
    pub drop_extra_columns: bool,

    /// Take a missing or blank table to have no records, even if that thaws users or unmutes permissions
    #[arg(long, env = "GRANTD_ACCEPT_LOST_TABLES", value_parser = clap::builder::BoolishValueParser::new())]
    pub accept_lost_tables: bool,

    /// The encoding of files that are not Unicode, such as shift_jis [default: windows-1252, with a warning]
    #[arg(long, env = "GRANTD_ENCODING", value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<&'static Encoding>,
}

impl Flags {
    pub fn options(&self) -> Options {
        Options {
            date_order: self.date_order,
            accept_50000_rows: self.accept_50000_rows,
            accept_lost_tables: self.accept_lost_tables,
            encoding: self.encoding,
            drop_extra_columns: self.drop_extra_columns,
            ..Options::default()
        }
    }
}

/// Says which files were not read, since any answer may depend on them. Returns how many other
/// warnings there are.
pub fn name_skipped_files(loaded: &Loaded) -> usize {
    for skipped in &loaded.skipped {
        complain("warning", skipped);
    }
    loaded.warnings.len() - loaded.skipped.len()
}

impl ValueEnum for DateOrder {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Dmy, Self::Mdy]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Dmy => PossibleValue::new("dmy").help("Day, month, year"),
            Self::Mdy => PossibleValue::new("mdy").help("Month, day, year"),
        })
    }
}

impl ValueEnum for Syntax {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Csv, Self::Json]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self {
            Self::Csv => "csv",
            Self::Json => "json",
        }))
    }
}
