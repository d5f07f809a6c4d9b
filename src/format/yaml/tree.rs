//! YAML text as a tree with line numbers, within limits.

use std::rc::Rc;

use foldhash::HashMap;
use saphyr_parser::{Event, Parser, ScalarStyle};

use crate::format::error::{LoadError, Result, quoted};
use crate::format::limits::{MAX_ALIAS_EXPANSION, MAX_DEPTH};
use crate::model::name;

#[derive(Clone)]
pub struct Node {
    pub line: u32,
    value: Value,
    /// How many values it holds with its aliases expanded.
    size: usize,
    depth: usize,
}

#[derive(Clone)]
enum Value {
    Blank,
    Text(Rc<str>),
    List(Rc<[Node]>),
    /// Keys and values in turn.
    Map(Rc<[Node]>),
}

/// A list or map that has not ended yet.
struct Open {
    line: u32,
    anchor: usize,
    items: Vec<Node>,
}

impl Open {
    fn into_node(self, is_map: bool) -> Node {
        let size: usize = self.items.iter().map(|item| item.size).sum();
        let depth = self.items.iter().map(|item| item.depth).max();
        Node {
            line: self.line,
            value: if is_map {
                Value::Map(self.items.into())
            } else {
                Value::List(self.items.into())
            },
            size: size + 1,
            depth: depth.unwrap_or_default() + 1,
        }
    }
}

fn scalar(text: &str, style: ScalarStyle, line: u32) -> Node {
    let is_null = matches!(text, "" | "~" | "null" | "Null" | "NULL");
    Node {
        line,
        value: if is_null && style == ScalarStyle::Plain {
            Value::Blank
        } else {
            Value::Text(text.trim().into())
        },
        // A long text counts as several values, so that aliases cannot multiply it without limit.
        size: 1 + text.len() / name::MAX_LENGTH,
        depth: 0,
    }
}

/// The documents in `text`.
pub fn parse(text: &str) -> Result<Vec<Node>> {
    let mut documents = Vec::new();
    let mut open = Vec::<Open>::new();
    let mut anchors = HashMap::<usize, Node>::default();
    let mut expanded = 0;
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let cause = format!("invalid YAML at column {}: {}", error.marker().col() + 1, error.info());
            let help = "indent with spaces, close each bracket, and put quotes around text with : or # in it";
            LoadError::new(cause).help(help).on_line(error.marker().line() as u32)
        })?;
        let line = span.start.line() as u32;
        let refuse =
            |cause: String, help: &str| Err(LoadError::new(cause).help(help).on_line(line));
        let (node, anchor) = match event {
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                open.push(Open {
                    line,
                    anchor,
                    items: Vec::new(),
                });
                if open.len() > MAX_DEPTH {
                    return refuse(
                        format!("nested more than {MAX_DEPTH} deep"),
                        "check the brackets and indentation",
                    );
                }
                continue;
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(ended) = open.pop() else {
                    continue;
                };
                let anchor = ended.anchor;
                (ended.into_node(matches!(event, Event::MappingEnd)), anchor)
            }
            Event::Scalar(text, style, anchor, _) => (scalar(&text, style, line), anchor),
            Event::Alias(anchor) => {
                let Some(node) = anchors.get(&anchor) else {
                    return refuse(
                        "an alias refers to the value that holds it".into(),
                        "remove the alias",
                    );
                };
                expanded += node.size;
                if expanded > MAX_ALIAS_EXPANSION || open.len() + node.depth > MAX_DEPTH {
                    let cause = format!(
                        "aliases expand past {MAX_ALIAS_EXPANSION} values or {MAX_DEPTH} levels"
                    );
                    return refuse(cause, "share permissions through sets and groups instead");
                }
                (node.clone(), 0)
            }
            _ => continue,
        };
        if anchor != 0 {
            anchors.insert(anchor, node.clone());
        }
        match open.last_mut() {
            Some(parent) => parent.items.push(node),
            None => documents.push(node),
        }
    }
    Ok(documents)
}

/// One key of a map, and its value.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub key: &'a str,
    pub line: u32,
    pub value: &'a Node,
}

impl Node {
    pub fn error(&self, cause: String, help: &str) -> LoadError {
        LoadError::new(cause).help(help).on_line(self.line)
    }

    pub fn is_blank(&self) -> bool {
        matches!(self.value, Value::Blank)
    }

    pub fn is_text(&self) -> bool {
        matches!(self.value, Value::Text(_))
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value, Value::Map(_))
    }

    /// Text that is not blank. `what` names it in the error.
    pub fn text(&self, what: &str) -> Result<&str> {
        match &self.value {
            Value::Text(text) if !text.is_empty() => Ok(text),
            Value::Text(_) | Value::Blank => {
                Err(self.error(format!("{what} is blank"), "fill it in, or remove it"))
            }
            _ => Err(self.error(
                format!("{what} must be a single value"),
                "remove the brackets or the nested keys",
            )),
        }
    }

    /// The items of a list. A single value is a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.value {
            Value::Blank => &[],
            Value::List(items) => items,
            Value::Text(_) | Value::Map(_) => std::slice::from_ref(self),
        }
    }

    /// The keys of a map, with those that `<<` merges in. Keys that differ only in letter case are one key twice.
    pub fn pairs(&self, what: &str) -> Result<Vec<Pair<'_>>> {
        let items = match &self.value {
            Value::Blank => &[][..],
            Value::List(items) if items.is_empty() => &[],
            Value::Map(items) => items,
            _ => {
                return Err(self.error(
                    format!("{what} must be a map"),
                    "write `name: value` lines, with no dashes",
                ));
            }
        };
        let mut pairs = Vec::new();
        let mut merged = Vec::new();
        let mut lines = HashMap::default();
        for [key, value] in items.as_chunks().0 {
            let pair = Pair {
                key: key.text("a key")?,
                line: key.line,
                value,
            };
            if let Some(first) = lines.insert(name::folded(pair.key), pair.line) {
                return Err(given_twice(pair.key, what, first, pair.line));
            }
            if pair.key == "<<" {
                for other in value.items() {
                    merged.extend(other.pairs(what)?);
                }
            } else {
                pairs.push(pair);
            }
        }
        // The map's own keys win over those that are merged in.
        for pair in merged {
            if lines.insert(name::folded(pair.key), pair.line).is_none() {
                pairs.push(pair);
            }
        }
        Ok(pairs)
    }
}

pub fn given_twice(key: &str, place: &str, first_line: u32, line: u32) -> LoadError {
    let key = quoted(key);
    LoadError::new(format!(
        "{key} is given twice in {place}, first on line {first_line}"
    ))
    .help("join the two into one")
    .on_line(line)
}
