//! Workbooks, reports in HTML, and gzip files.

use std::io::{Cursor, Write};

use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;

use super::*;

/// A sheet of assignments with a title and date cells, and a sheet of users.
const XLS: &[u8] = include_bytes!("../../../tests/fixtures/workbooks/review.xls");
const XLSX: &[u8] = include_bytes!("../../../tests/fixtures/workbooks/review.xlsx");

fn with_sets(name: &str, content: &[u8]) -> Result<Loaded, String> {
    try_load(
        &[(SETS.0, SETS.1.as_bytes()), (name, content)],
        &Options::default(),
    )
}

fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

/// The sample workbook, with a change to the XML of its first sheet.
fn edited(change: impl Fn(String) -> String) -> Vec<u8> {
    let mut sample = zip::ZipArchive::new(Cursor::new(XLSX)).unwrap();
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..sample.len() {
        let entry = sample.by_index(index).unwrap();
        let name = entry.name().unwrap().to_string();
        let mut text = std::io::read_to_string(entry).unwrap();
        if name.ends_with("sheet1.xml") {
            text = change(text);
        }
        writer
            .start_file(name, SimpleFileOptions::default())
            .unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn each_sheet_is_a_table_and_a_date_cell_is_a_date() {
    let assignments = "Username,Set,ExpirationDate\nana,Sales,2090-03-04T17:30:00Z\nben,Sales,2020-03-04\ncy,Sales,\n";
    let users = "Username,IsActive,FederationIdentifier\nana,true,1001\nben,true,1002\ncy,false,\n";
    let clean = org(&[SETS, ("a.csv", assignments), ("u.csv", users)]);
    let packed = gzipped(XLSX);
    for (name, content) in [
        ("Q4.xlsx", XLSX),
        ("Q4.xls", XLS),
        ("Q4.xls", XLSX),
        ("Q4.csv", XLSX),
        ("Q4.xlsx.gz", &packed),
    ] {
        let loaded = with_sets(name, content).unwrap();
        assert_eq!(records(&loaded), records(&clean), "{name}");
        assert_eq!(loaded.warnings, []);
    }
}

#[test]
fn an_error_names_the_sheet_and_the_row() {
    let formula = |sheet: String| {
        sheet.replace(
            "</row></sheetData>",
            r#"<c r="D6"><f>TODAY()</f></c></row></sheetData>"#,
        )
    };
    let error = with_sets("Q4.xlsx", &edited(formula)).unwrap_err();
    assert!(
        error.starts_with("Q4.xlsx[Access]:6: Expires On \"=TODAY()\" is not a date"),
        "{error}"
    );
}

#[test]
fn a_workbook_beside_its_csv_is_skipped() {
    let files = [
        ("Q4.csv", b"Username,IsActive\nzoe,true\n".as_slice()),
        ("Q4.xlsx", XLSX),
    ];
    let loaded = try_load(&files, &Options::default()).unwrap();
    assert_eq!(loaded.tables.len(Kind::User), 1);
    assert_eq!(loaded.skipped[0].examples.len(), 1);
}

#[test]
fn a_damaged_workbook_is_skipped_unless_it_is_named_as_a_table() {
    for whole in [XLS, XLSX] {
        for length in [0, 4, 600, whole.len() / 2] {
            assert_warns(
                &with_sets("budget.xls", &whole[..length]).unwrap(),
                "budget.xls",
            );
            let error = with_sets("User.xls", &whole[..length]).unwrap_err();
            assert!(error.contains("is named as permission data"), "{error}");
        }
    }
}

#[test]
fn what_unpacks_past_a_limit_is_refused() {
    // The central directory's last entry declares 2 GiB.
    let mut workbook = XLSX.to_vec();
    let entry = memchr::memmem::rfind(&workbook, b"PK\x01\x02").unwrap();
    workbook[entry + 24..entry + 28].copy_from_slice(&(1u32 << 31).to_le_bytes());
    let error = with_sets("budget.xlsx", &workbook).unwrap_err();
    assert!(error.contains("unpacks to more than 512 MiB"), "{error}");

    let bomb = gzipped(&vec![b' '; 1 << 20]).repeat(70);
    let mut unpacked = read::Unpacked::new(bomb.as_slice(), 1000);
    let error = std::io::copy(&mut unpacked, &mut std::io::sink()).unwrap_err();
    assert!(
        error.to_string().contains("unpacks to more than 64 MiB"),
        "{error}"
    );
}

#[test]
fn a_report_in_html_is_a_table() {
    let page = b"<head><META http-equiv=\"Content-Type\" content=\"text/html; charset=ISO-8859-1\"></head>\
        <style>td{}</style><table><tr><th filter=all>Username<th>Permission Set Name<th>Expires On</tr>\
        <tr><td style=\"vnd.ms-excel.numberformat:@\">ren\xe9&amp;co</td><td><a href=x>Sales</a></td><td>&nbsp;</td></tr>\
        <tr><td>ben<td>Sales<td>1/31/2020 4:00 PM</tr><tr><td colspan=3>Grand Totals (2 records)</td></tr></table>\
        <br>Confidential Information - Do Not Distribute";
    let loaded = with_sets("report1.xls", page).unwrap();
    assert!(may(&loaded, "ren\u{e9}&co", "read Account") && !may(&loaded, "ben", "read Account"));
    assert_eq!(loaded.warnings, []);
    let error = with_sets("report1.xls", &page[..300]).unwrap_err();
    assert!(error.contains("cut off"), "{error}");
}

#[test]
fn a_gzip_file_is_the_file_that_it_holds() {
    let rows = gzipped(b"Username,Set\nana,Sales\n");
    let json = gzipped(br#"[{"Username": "ana", "Set": "Sales"}]"#);
    let yaml = gzipped(b"users: {ana: {sets: [Sales]}}");
    for (name, content) in [
        ("a.csv.gz", &rows),
        ("a.csv", &rows),
        ("a.json.GZ", &json),
        ("a.yaml.gz", &yaml),
    ] {
        assert!(
            may(&with_sets(name, content).unwrap(), "ana", "read Account"),
            "{name}"
        );
    }
    let error = with_sets("a.csv.gz", &rows[..rows.len() - 6]).unwrap_err();
    assert!(error.starts_with("a.csv.gz: cannot be unpacked"), "{error}");
}
