//! The command-line flags that say how files are read.

use encoding_rs::Encoding;

use super::{DateOrder, Options};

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

    /// The encoding of files that are not Unicode, such as shift_jis [default: windows-1252, with a warning]
    #[arg(long, env = "GRANTD_ENCODING", value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<&'static Encoding>,
}

impl Flags {
    pub fn options(&self) -> Options {
        let Self {
            date_order,
            accept_50000_rows,
            encoding,
        } = *self;
        Options {
            date_order,
            accept_50000_rows,
            encoding,
            ..Options::default()
        }
    }
}

pub fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let known = Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible());
    known.ok_or("expected a code page such as windows-1252, windows-1251, shift_jis or gbk")
}
