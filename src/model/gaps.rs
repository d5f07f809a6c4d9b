//! Tables and columns that an answer needs and that an org was never given.

use std::fmt;

use super::Kind;

/// A table, or a column of one, that the org's input lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Gap {
    table: Kind,
    /// `None` where the whole table is lacking.
    column: Option<String>,
    /// Whether the answer rests on it. Otherwise it could only have added a few holders, such as administrators.
    is_essential: bool,
}

/// Gaps, each named once.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Gaps(Vec<Gap>);

impl Gaps {
    /// One essential gap: a whole table, or one of its columns.
    pub fn of(table: Kind, column: Option<&str>) -> Self {
        Self(vec![Gap {
            table,
            column: column.map(str::to_owned),
            is_essential: true,
        }])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_essential(&self) -> bool {
        self.0.iter().any(|gap| gap.is_essential)
    }

    fn add(&mut self, gap: Gap) {
        let is_same = |known: &&mut Gap| known.table == gap.table && known.column == gap.column;
        match self.0.iter_mut().find(is_same) {
            Some(known) => known.is_essential |= gap.is_essential,
            None => self.0.push(gap),
        }
    }

    #[must_use]
    pub fn and(mut self, more: Self) -> Self {
        for gap in more.0 {
            self.add(gap);
        }
        self
    }

    /// The same gaps, with none of them essential.
    #[must_use]
    pub fn minor(mut self) -> Self {
        for gap in &mut self.0 {
            gap.is_essential = false;
        }
        self
    }

    /// The essential gaps alone.
    #[must_use]
    pub fn essential(mut self) -> Self {
        self.0.retain(|gap| gap.is_essential);
        self
    }
}

/// "the table FieldPermissions, and the columns PermissionsAuthorApex, PermissionsManageUsers of PermissionSet".
impl fmt::Display for Gaps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let mut parts = Vec::new();
        let tables = self.0.iter().filter(|gap| gap.column.is_none());
        let tables: Vec<_> = tables.map(|gap| gap.table.name()).collect();
        if !tables.is_empty() {
            parts.push(format!(
                "the table{} {}",
                plural(tables.len()),
                tables.join(", ")
            ));
        }
        for table in Kind::ALL {
            let of_table = self.0.iter().filter(|gap| gap.table == *table);
            let columns: Vec<_> = of_table.filter_map(|gap| gap.column.as_deref()).collect();
            if !columns.is_empty() {
                parts.push(format!(
                    "the column{} {} of {table}",
                    plural(columns.len()),
                    columns.join(", ")
                ));
            }
        }
        f.write_str(&parts.join(", and "))
    }
}

/// The sentence that reports gaps in the answer about `what`. `None` where there are none.
pub fn not_assessed(what: impl fmt::Display, gaps: &Gaps) -> Option<String> {
    if gaps.is_empty() {
        return None;
    }
    let extent = if gaps.has_essential() {
        "not assessed"
    } else {
        "not assessed in full"
    };
    Some(format!("{what}: {extent}, because the input lacks {gaps}"))
}
