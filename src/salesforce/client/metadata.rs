//! The two calls of the Metadata API that read. That API speaks only SOAP.

use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::Event;

use super::{Client, Request};
use crate::salesforce::error::{Error, Refusal, Result};

pub const COMPONENTS_PER_CALL: usize = 10;

pub struct Listed {
    pub name: String,
    /// When it last changed, in the org's words.
    pub modified: String,
}

pub struct Component {
    pub name: String,
    /// Its elements as XML, as the root of its file would hold them.
    pub content: String,
}

impl Client {
    pub fn list_metadata(&mut self, type_name: &str) -> Result<Vec<Listed>> {
        let version = self.version;
        let request = format!(
            "<listMetadata><queries><type>{type_name}</type></queries>\
             <asOfVersion>{version}.0</asOfVersion></listMetadata>"
        );
        self.soap(&request, |body| {
            let mut listed = Vec::new();
            for result in children(child(body, "listMetadataResponse")?)? {
                listed.push(Listed {
                    name: text_of(result.content, "fullName")?,
                    modified: text_of(result.content, "lastModifiedDate")?,
                });
            }
            Ok(listed)
        })
    }

    /// Reads at most [`COMPONENTS_PER_CALL`]. A name that the org does not know is left out.
    pub fn read_metadata(&mut self, type_name: &str, names: &[&str]) -> Result<Vec<Component>> {
        let mut request = format!("<readMetadata><type>{type_name}</type>");
        for name in names {
            request.push_str(&format!("<fullNames>{}</fullNames>", escape(*name)));
        }
        request.push_str("</readMetadata>");
        self.soap(&request, |body| {
            let result = child(child(body, "readMetadataResponse")?, "result")?;
            let mut components = Vec::new();
            for record in children(result)? {
                let name = text_of(record.content, "fullName")?;
                if name.is_empty() {
                    continue;
                }
                let mut content = String::new();
                for element in children(record.content)? {
                    if element.name != "fullName" {
                        content.push_str(element.whole);
                    }
                }
                components.push(Component { name, content });
            }
            Ok(components)
        })
    }

    fn soap<T>(&mut self, request: &str, read: impl Fn(&str) -> Result<T>) -> Result<T> {
        let path = format!("/services/Soap/m/{}.0", self.version);
        self.call(&path, Request::Soap(request), |answer, _| {
            read(body_of(answer)?)
        })
    }
}

/// SOAP answers 500 for every fault, so this gives each the status that REST would.
pub(super) fn fault(answer: &[u8], token: &str) -> Option<Refusal> {
    let fault = child(body_of(answer).ok()?, "Fault").ok()?;
    let code = text_of(fault, "faultcode").ok()?;
    let code = code.rsplit(':').next().unwrap_or_default();
    let status = match code {
        "UNKNOWN_EXCEPTION" | "SERVER_UNAVAILABLE" | "Server" => 500,
        // That includes INVALID_SESSION_ID. REST has just taken the same token, so signing in
        // again would not help.
        _ => 403,
    };
    let message = text_of(fault, "faultstring").ok()?;
    Some(Refusal::with_words(status, code, &message, token))
}

struct Element<'a> {
    /// Without its prefix.
    name: String,
    content: &'a str,
    whole: &'a str,
}

fn not_soap() -> Error {
    Error::BadAnswer("it is not the XML that was expected".to_owned())
}

fn body_of(answer: &[u8]) -> Result<&str> {
    let text = str::from_utf8(answer).map_err(|_| not_soap())?;
    child(child(text, "Envelope")?, "Body")
}

/// The outermost elements of some XML.
fn children(xml: &str) -> Result<Vec<Element<'_>>> {
    let part = |start: u64, end: u64| xml.get(start as usize..end as usize).ok_or_else(not_soap);
    let mut reader = Reader::from_str(xml);
    let mut elements = Vec::new();
    loop {
        let start = reader.buffer_position();
        let (tag, content) = match reader.read_event().map_err(|_| not_soap())? {
            Event::Start(tag) => {
                let span = reader.read_to_end(tag.name()).map_err(|_| not_soap())?;
                (tag, part(span.start, span.end)?)
            }
            Event::Empty(tag) => (tag, ""),
            Event::Eof => return Ok(elements),
            _ => continue,
        };
        elements.push(Element {
            name: tag.local_name().as_ref().into(),
            content,
            whole: part(start, reader.buffer_position())?,
        });
    }
}

fn find<'a>(xml: &'a str, name: &str) -> Result<Option<&'a str>> {
    let found = children(xml)?
        .into_iter()
        .find(|element| element.name == name);
    Ok(found.map(|element| element.content))
}

fn child<'a>(xml: &'a str, name: &str) -> Result<&'a str> {
    find(xml, name)?.ok_or_else(not_soap)
}

/// Empty where there is no such element.
fn text_of(xml: &str, name: &str) -> Result<String> {
    let text = unescape(find(xml, name)?.unwrap_or_default()).map_err(|_| not_soap())?;
    Ok(text.trim().to_owned())
}
