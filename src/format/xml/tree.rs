//! XML text as a tree with line numbers, within limits.

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;

use crate::format::error::{LoadError, Result, quoted};
use crate::format::limits::MAX_DEPTH;
use crate::format::text::count_lines;
use crate::format::words::parse_flag;
use crate::model::name;

#[derive(Default)]
pub struct Element {
    /// Without its namespace prefix.
    pub name: String,
    pub line: u32,
    pub children: Vec<Element>,
    text: String,
}

impl Element {
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children
            .iter()
            .filter(move |child| child.name.eq_ignore_ascii_case(name))
    }

    /// Empty where there is no such child.
    pub fn text_of(&self, name: &str) -> &str {
        self.all(name).next().map_or("", Self::text)
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        let missing = || {
            self.error(
                format!("<{}> has no <{name}>", self.name),
                "add it, or remove the entry",
            )
        };
        Some(self.text_of(name))
            .filter(|text| !text.is_empty())
            .ok_or_else(missing)
    }

    /// False where there is no such child.
    pub fn flag(&self, name: &str) -> Result<bool> {
        let mut state = None;
        for child in self.all(name) {
            let cause = || {
                format!(
                    "<{name}> is {}, which is neither true nor false",
                    quoted(child.text())
                )
            };
            let flag = parse_flag(child.text())
                .ok_or_else(|| child.error(cause(), "write true or false"))?;
            if state.replace(flag) == Some(!flag) {
                return Err(child.error(
                    format!("<{name}> is both true and false"),
                    "remove one of the two",
                ));
            }
        }
        Ok(state.unwrap_or_default())
    }

    /// Unknown elements are ignored, but not one that was meant to be among those that limit access.
    pub fn refuse_misspelt(&self, limits: &[&str]) -> Result<()> {
        for child in &self.children {
            if let Some(meant) = name::nearest(&child.name, limits)
                && !name::same(meant, &child.name)
            {
                let cause = format!("unknown element <{}>", child.name);
                return Err(child.error(cause, &format!("did you mean <{meant}>?")));
            }
        }
        Ok(())
    }

    pub fn error(&self, cause: String, help: &str) -> LoadError {
        LoadError::new(cause).help(help).on_line(self.line)
    }
}

/// The root element.
pub fn parse(text: &str) -> Result<Element> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut open = Vec::<Element>::new();
    let mut root = None;
    let mut line = 1;
    let mut counted = 0;
    loop {
        let position = reader.buffer_position() as usize;
        line += count_lines(text.get(counted..position).unwrap_or_default());
        counted = position;
        let invalid = |why: &dyn std::fmt::Display| {
            LoadError::new(format!("invalid XML: {why}"))
                .help("repair it, or retrieve it again")
                .on_line(line)
        };
        let mut push = |text: &str| {
            if let Some(element) = open.last_mut() {
                element.text.push_str(text);
            }
        };
        match reader.read_event().map_err(|error| invalid(&error))? {
            Event::Text(text) => push(&text.xml10_content()),
            Event::CData(text) => push(&text.xml10_content()),
            Event::GeneralRef(entity) => {
                match entity.resolve_char_ref().map_err(|error| invalid(&error))? {
                    Some(character) => push(character.encode_utf8(&mut [0; 4])),
                    None => {
                        push(resolve_xml_entity(&entity).ok_or_else(|| {
                            invalid(&format!("unknown entity {}", quoted(&entity)))
                        })?)
                    }
                }
            }
            Event::Start(tag) if tag.local_name().as_ref().trim().is_empty() => {
                return Err(invalid(&"an element has no name"));
            }
            Event::Start(_) if root.is_some() => return Err(invalid(&"a second root element")),
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return Err(invalid(&format!("nested more than {MAX_DEPTH} deep")));
            }
            Event::Start(tag) => open.push(Element {
                name: tag.local_name().as_ref().into(),
                line,
                ..Element::default()
            }),
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.push(element),
                (element, _) => root = element,
            },
            Event::DocType(_) => return Err(invalid(&"a DOCTYPE is not accepted")),
            Event::Eof => {
                let why = open.last().map_or("it is empty".into(), |last| {
                    format!("it ends inside <{}>, so it is cut off", last.name)
                });
                return root.ok_or_else(|| invalid(&why));
            }
            _ => {}
        }
    }
}
