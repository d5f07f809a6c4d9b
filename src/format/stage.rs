//! What one file says, before its references are resolved. Every reader writes this, and only `merge` reads it.

mod draft;
mod rows;

pub use draft::{Draft, Given, Number, Role, Said, Sketch, Span};
pub use rows::{Assignment, Grant, RowId, Rows, Terms};

use super::error::{LoadError, Result, quoted};
use super::json::Page;
use super::warnings::Warnings;
use crate::model::{Column, Id, Kind, Switches, name, standard};

#[derive(Default)]
pub struct Stage {
    /// The file's name in messages.
    pub file: String,
    /// The folder of a decomposed set, which its head file and its parts share.
    pub folder: Option<String>,
    /// Whether this holds the records that the files are merged into.
    pub is_base: bool,
    /// Whether `grantd export` wrote it, so that nothing in it is to be derived again.
    pub is_export: bool,
    /// Whether it is in the YAML form, which no org writes.
    pub is_yaml: bool,
    /// Whether the file is permission data at all, even if it holds no record.
    pub is_data: bool,
    /// The types of which it holds a table, even an empty one.
    pub tables: Vec<Kind>,
    /// Those of them that came as the children of other records.
    pub nested: Vec<Kind>,
    pub rows: Rows,
    /// Its query results that are complete only with other pages.
    pub pages: Vec<Page>,
    pub warnings: Warnings,
    text: String,
    drafts: Vec<Draft>,
    by_kind: [Vec<Number>; Kind::ALL.len()],
    facts: Vec<(u8, Said)>,
    switches: Vec<(Number, bool)>,
}

impl Stage {
    pub fn new(file: &str) -> Self {
        Self {
            file: file.to_owned(),
            ..Self::default()
        }
    }

    pub fn holds_table(&mut self, kind: Kind) {
        self.is_data = true;
        if !self.tables.contains(&kind) {
            self.tables.push(kind);
        }
    }

    pub fn add(&mut self, sketch: &Sketch<'_>) -> Result<Number> {
        sketch.check().map_err(|error| error.on_line(sketch.line))?;
        self.add_stored(sketch)
    }

    /// Adds a record that an org already holds, and whose names therefore need no check.
    pub fn add_stored(&mut self, sketch: &Sketch<'_>) -> Result<Number> {
        let first_fact = self.facts.len();
        for (column, given) in &sketch.facts {
            let said = match *given {
                Given::Null | Given::Text("") => Said::Null,
                Given::Bool(flag) => Said::Bool(flag),
                Given::Text(text) => Said::Text(self.keep(text)?),
                Given::Link(number) => Said::Link(number),
                Given::Switches(switches) => {
                    let first = self.switches.len();
                    self.switches.extend(switches);
                    Said::Switches(Span::new(first..self.switches.len())?)
                }
            };
            self.facts.push((column.index as u8, said));
        }
        let (namespace, name) = match sketch.namespace {
            None if sketch.kind.namespace_column().is_some() => name::split_namespace(sketch.name),
            namespace => (namespace.unwrap_or_default(), sketch.name),
        };
        let draft = Draft {
            kind: sketch.kind,
            role: sketch.role,
            line: sketch.line,
            states_namespace: sketch.namespace.is_some() || !namespace.is_empty(),
            id: self.keep(sketch.id)?,
            namespace: self.keep(namespace)?,
            name: self.keep(name)?,
            facts: Span::new(first_fact..self.facts.len())?,
        };
        let number = Number::new(self.drafts.len())?;
        self.drafts.push(draft);
        self.by_kind
            .get_mut(sketch.kind as usize)
            .into_iter()
            .for_each(|numbers| numbers.push(number));
        Ok(number)
    }

    /// Refers to a record by its name.
    pub fn mention(&mut self, kind: Kind, name: &str, line: u32) -> Result<Number> {
        self.add(&Sketch::new(kind, Role::Mention, line).named(name))
    }

    /// Refers to a field, given as `Object.Field`.
    pub fn mention_field(&mut self, full_name: &str, line: u32) -> Result<Number> {
        self.mention(
            Kind::EntityParticle,
            &field_name(full_name).map_err(|error| error.on_line(line))?,
            line,
        )
    }

    pub fn mention_entity(&mut self, entity_type: &str, name: &str, line: u32) -> Result<Number> {
        let sketch = Sketch::new(Kind::SetupEntity, Role::Mention, line).named(name);
        self.add(&sketch.with(
            crate::model::schema::setup_entity::TYPE,
            Given::Text(entity_type),
        ))
    }

    pub fn row_id(&mut self, text: &str) -> Result<RowId> {
        match Id::salesforce(text) {
            Some(id) => Ok(RowId::salesforce(&id)),
            None if text.is_empty() => Ok(RowId::NONE),
            None => check_name("the id", text)
                .and_then(|()| self.keep(text))
                .map(RowId::other),
        }
    }

    fn keep(&mut self, text: &str) -> Result<Span> {
        self.text.push_str(text);
        Span::new(self.text.len() - text.len()..self.text.len())
    }

    pub fn text(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    pub fn draft_count(&self) -> usize {
        self.drafts.len()
    }

    pub fn drafts(&self, kind: Kind) -> &[Number] {
        self.by_kind.get(kind as usize).map_or(&[], Vec::as_slice)
    }

    #[expect(clippy::indexing_slicing, reason = "only `add` makes numbers")]
    pub fn draft(&self, number: Number) -> &Draft {
        &self.drafts[number.index()]
    }

    pub fn facts(&self, draft: &Draft) -> impl Iterator<Item = (&'static Column, Said)> + use<'_> {
        let (columns, facts) = (
            draft.kind.columns(),
            self.facts.get(draft.facts.range()).unwrap_or_default(),
        );
        facts
            .iter()
            .filter_map(move |(index, said)| Some((columns.get(usize::from(*index))?, *said)))
    }

    /// Each switch's user permission and state.
    pub fn switches(&self, span: Span) -> &[(Number, bool)] {
        self.switches.get(span.range()).unwrap_or_default()
    }
}

/// `Object.Field` in the spelling under which it is stored.
pub fn field_name(full_name: &str) -> Result<String> {
    let (object, field) = standard::split_field(full_name).ok_or_else(|| {
        LoadError::new(format!("{} is not the name of a field", quoted(full_name)))
            .help("write the API names of the object and the field, as in Account.Phone")
    })?;
    Ok(format!(
        "{object}.{}",
        standard::canonical_field(object, field)
    ))
}

fn check_name(what: &str, text: &str) -> Result<()> {
    if text.len() > name::MAX_LENGTH {
        let cause = format!(
            "{what} {} is longer than {} bytes",
            quoted(text),
            name::MAX_LENGTH
        );
        return Err(LoadError::new(cause).help("shorten it, or look for a missing quotation mark"));
    }
    if text.contains(char::is_control) {
        let cause = format!("{what} {} holds a control character", quoted(text));
        return Err(LoadError::new(cause).help("remove it, or look for a missing quotation mark"));
    }
    Ok(())
}

impl Sketch<'_> {
    fn check(&self) -> Result<()> {
        check_name("the id", self.id)?;
        check_name("the namespace", self.namespace.unwrap_or_default())?;
        check_name("the name", self.name)?;
        let (is_valid, what, example) = match self.kind {
            Kind::EntityDefinition => (name::is_plain(self.name), "an object", "Merchandise__c"),
            Kind::UserPermission => (
                Switches::can_hold(self.name),
                "a user permission",
                "ApiEnabled",
            ),
            _ => return Ok(()),
        };
        let cause = || format!("{} is not the name of {what}", quoted(self.name));
        if is_valid {
            Ok(())
        } else {
            Err(LoadError::new(cause()).help(format!("write its API name, as in {example}")))
        }
    }
}
