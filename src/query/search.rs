//! SOSL: finds records by the words in their names, labels and descriptions.

use roaring::RoaringTreemap;

use super::context::Context;
use super::error::{ErrorCode, QueryError, Result, Span};
use super::limits::Limits;
use super::matching::for_each_match;
use super::parse::{Item, Phrase, Search, SearchGroup, Select, parse_search, stands_alone};
use super::plan;
use super::render::{JsonRecord, Links, Renderer, too_large};
use super::rows::{Rows, Slots};
use super::scope::{Scope, kind_at};
use super::shape::Shape;
use crate::model::{Column, Kind, Type};
use crate::tables::Tables;

/// As in Salesforce. A search has no pages.
const MAX_RECORDS: usize = 2_000;
/// These types only list the names of what other records hold. Searched by default, they would crowd out the rest.
const CATALOGS: [Kind; 5] = [
    Kind::UserPermission,
    Kind::EntityDefinition,
    Kind::EntityParticle,
    Kind::InputTable,
    Kind::KeptColumns,
];

pub fn search(
    tables: &Tables,
    sosl: &str,
    links: &Links,
    limits: &Limits,
) -> Result<Vec<JsonRecord>> {
    run(&Context::new(tables, limits), sosl, links).map_err(|mut error| {
        if error.code == ErrorCode::MalformedQuery {
            error.code = ErrorCode::MalformedSearch;
        }
        error.placed_in(sosl)
    })
}

fn run(cx: &Context<'_>, sosl: &str, links: &Links) -> Result<Vec<JsonRecord>> {
    let mut search = parse_search(sosl)?;
    if search.returning.is_empty() {
        let kinds = Kind::ALL
            .iter()
            .filter(|kind| kind.name_column().is_some() && !CATALOGS.contains(kind));
        search.returning.extend(kinds.map(|kind| Select {
            from: Span::bare(kind.name()),
            ..Select::default()
        }));
    }
    let bound = search
        .returning
        .iter()
        .map(|select| bind(cx, select))
        .collect::<Result<Vec<_>>>()?;
    let mut renderer = Renderer::new(cx, links);
    let mut records = Vec::new();
    for (rows, shape) in bound {
        let room = search
            .limit
            .map_or(usize::MAX, |limit| limit - records.len());
        for row in cx.rows(rows.kind, find(cx, &search, &rows)?.from(0).take(room)) {
            records.push(renderer.record(&shape, row)?);
            if records.len() > MAX_RECORDS {
                return Err(QueryError::new(
                    ErrorCode::TooLarge,
                    format!("the search finds more than {MAX_RECORDS} records"),
                )
                .help("add words or a LIMIT, or use a query, which is paged"));
            }
            if renderer.is_full() {
                return Err(too_large());
            }
        }
    }
    Ok(records)
}

fn bind(cx: &Context<'_>, select: &Select<'_>) -> Result<(Rows, Shape)> {
    let scope = Scope::of_kind(cx.tables(), kind_at(select.from)?);
    if scope.kind.name_column().is_none() {
        return Err(select.from.error(
            ErrorCode::InvalidType,
            format!("{} has no names to search", scope.kind),
        ));
    }
    if let Some(item) = select
        .items
        .iter()
        .find(|item| matches!(item, Item::Children(_)))
    {
        return Err(item.place().malformed("a search cannot have child queries"));
    }
    let shape = match select.items.as_slice() {
        [] => Shape::of_terms([scope.path(Span::bare("Id"))?]),
        items => Shape::bind(cx, &scope, items, &mut Vec::new(), 0)?,
    };
    Ok((plan::rows(cx, &scope, select)?, shape))
}

fn find(cx: &Context<'_>, search: &Search<'_>, rows: &Rows) -> Result<Slots> {
    let columns: Vec<_> = rows
        .kind
        .columns()
        .iter()
        .filter(|column| is_searched(column, search.group))
        .collect();
    let mut found = RoaringTreemap::new();
    let mut words = Vec::new();
    for_each_match(cx, rows.kind, &rows.filter, usize::MAX, |row| {
        // A group's derived aggregate would only repeat the group.
        if !row.is_stored() {
            return Ok(());
        }
        words.clear();
        for column in &columns {
            split_words(row.text(column), &mut words);
            // The empty word keeps a phrase from running on into the next column.
            words.push("");
        }
        if search.terms.holds(&|phrase| contains(&words, phrase)) {
            found.insert(row.slot());
        }
        Ok(())
    })?;
    rows.arrange(cx, found)
}

fn is_searched(column: &Column, group: SearchGroup) -> bool {
    let is_name = column.is_name
        || ["Name", "Label", "MasterLabel", "NamespacePrefix"].contains(&column.name);
    let is_email = ["Email", "Username"].contains(&column.name);
    column.ty == Type::Text
        && match group {
            SearchGroup::All => {
                is_name || is_email || column.indexed || column.name == "Description"
            }
            SearchGroup::Name => is_name,
            SearchGroup::Email => is_email,
            SearchGroup::Phone => false,
        }
}

fn split_words<'a>(text: &'a str, words: &mut Vec<&'a str>) {
    for run in text.split(|character: char| !character.is_alphanumeric()) {
        let mut rest = run;
        while let Some(first) = rest.chars().next() {
            let length = if stands_alone(first) {
                first.len_utf8()
            } else {
                rest.find(stands_alone).unwrap_or(rest.len())
            };
            let (word, after) = rest.split_at(length);
            words.push(word);
            rest = after;
        }
    }
}

fn contains(words: &[&str], phrase: &Phrase) -> bool {
    let matches = |run: &[&str]| {
        run.iter()
            .zip(phrase)
            .all(|(word, pattern)| !word.is_empty() && pattern.matches(word))
    };
    !phrase.is_empty() && words.windows(phrase.len()).any(matches)
}
