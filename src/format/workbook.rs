//! Workbooks, and reports that Salesforce saves as HTML under the name of one. Each sheet is turned
//! into CSV, so that one reader handles titles, headers and footers.

mod excel;
mod html;
mod sheet;

pub use excel::{is_workbook, open};
pub use html::{is_html, open as open_html};
pub use sheet::Sheet;
