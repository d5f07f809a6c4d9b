//! The `where` of a sharing rule, such as `Region = Nordic and Amount > 1000`.
//!
//! It becomes what Salesforce's metadata holds: numbered items, and a filter that joins the numbers.

use crate::format::error::quoted;
use crate::model::criteria::Item;

/// Each way to write a comparison, and Salesforce's name for it. A longer one comes before its prefix.
const OPERATORS: [(&[&str], &str); 14] = [
    (&["=", "="], "equals"),
    (&["="], "equals"),
    (&["in"], "equals"),
    (&["!", "="], "notEqual"),
    (&["<", ">"], "notEqual"),
    (&["not", "in"], "notEqual"),
    (&["<", "="], "lessOrEqual"),
    (&["<"], "lessThan"),
    (&[">", "="], "greaterOrEqual"),
    (&[">"], "greaterThan"),
    (&["contains"], "contains"),
    (&["does", "not", "contain"], "notContain"),
    (&["not", "contains"], "notContain"),
    (&["starts", "with"], "startsWith"),
];
const SYMBOLS: &str = "()[],=!<>";
const MAX_DEPTH: usize = 32;

#[derive(Debug, PartialEq, Eq)]
pub struct Condition {
    pub items: Vec<Item>,
    /// The items' numbers, joined by AND, OR and NOT.
    pub filter: String,
}

/// The error is a cause that follows the word `where` in a message.
pub fn parse(text: &str) -> Result<Condition, String> {
    let tokens = tokenize(text)?;
    let mut parser = Parser {
        rest: &tokens,
        items: Vec::new(),
    };
    let filter = parser.expression(0)?;
    if !parser.rest.is_empty() {
        return Err(parser.expected("`and` or `or`"));
    }
    Ok(Condition {
        items: parser.items,
        filter,
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'a> {
    Symbol(&'a str),
    Word(&'a str),
    Quoted(&'a str),
}

fn tokenize(text: &str) -> Result<Vec<Token<'_>>, String> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let (head, after_first) = rest.split_at(first.len_utf8());
        if first == '"' || first == '\'' {
            let Some((inside, after)) = after_first.split_once(first) else {
                return Err(format!("has a {first} that is never closed"));
            };
            tokens.push(Token::Quoted(inside));
            rest = after;
        } else if SYMBOLS.contains(first) {
            tokens.push(Token::Symbol(head));
            rest = after_first;
        } else {
            let end = rest.find(|c: char| c.is_whitespace() || SYMBOLS.contains(c));
            let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
            tokens.push(Token::Word(word));
            rest = after;
        }
        rest = rest.trim_start();
    }
    Ok(tokens)
}

struct Parser<'a> {
    rest: &'a [Token<'a>],
    items: Vec<Item>,
}

impl<'a> Parser<'a> {
    /// The filter keeps the operators in their order, and gives them the same precedence.
    fn expression(&mut self, depth: usize) -> Result<String, String> {
        let mut filter = self.term(depth)?;
        loop {
            if self.take(&["and"]) {
                filter.push_str(" AND ");
            } else if self.take(&["or"]) {
                filter.push_str(" OR ");
            } else {
                return Ok(filter);
            }
            filter.push_str(&self.term(depth)?);
        }
    }

    fn term(&mut self, depth: usize) -> Result<String, String> {
        if depth > MAX_DEPTH {
            return Err(format!("is nested more than {MAX_DEPTH} deep"));
        }
        if self.take(&["not"]) {
            return Ok(format!("NOT {}", self.term(depth + 1)?));
        }
        if self.take(&["("]) {
            let inside = self.expression(depth + 1)?;
            if !self.take(&[")"]) {
                return Err(self.expected("`)`"));
            }
            return Ok(format!("({inside})"));
        }
        let item = self.comparison()?;
        self.items.push(item);
        Ok(self.items.len().to_string())
    }

    fn comparison(&mut self) -> Result<Item, String> {
        let [Token::Word(field), rest @ ..] = self.rest else {
            return Err(self.expected("a field's name"));
        };
        self.rest = rest;
        let item = |operation: &str, value: String| Item {
            field: (*field).to_owned(),
            operation: operation.to_owned(),
            value,
        };
        if self.take(&["is", "blank"]) || self.take(&["is", "null"]) {
            return Ok(item("equals", String::new()));
        }
        if self.take(&["is", "not", "blank"]) || self.take(&["is", "not", "null"]) {
            return Ok(item("notEqual", String::new()));
        }
        for (words, operation) in OPERATORS {
            if self.take(words) {
                return Ok(item(operation, self.values()?));
            }
        }
        Err(self.expected(
            "one of =, !=, <, <=, >, >=, in, not in, contains, does not contain, starts with, is blank",
        ))
    }

    /// One value or a list in brackets, as the comma list that Salesforce stores.
    fn values(&mut self) -> Result<String, String> {
        let closer = if self.take(&["("]) {
            ")"
        } else if self.take(&["["]) {
            "]"
        } else {
            return self.value();
        };
        let mut values = vec![self.value()?];
        while self.take(&[","]) {
            values.push(self.value()?);
        }
        if !self.take(&[closer]) {
            return Err(self.expected(&format!("`,` or `{closer}`")));
        }
        Ok(values.join(","))
    }

    /// A value of several words needs quotation marks. Otherwise a forgotten `and` would become
    /// part of the value, and `!=` would then match every record.
    fn value(&mut self) -> Result<String, String> {
        let (text, rest) = match self.rest {
            [Token::Word(word), ..] if word.eq_ignore_ascii_case("null") => {
                return Err("compares with null; write `is blank` or `is not blank`".into());
            }
            [Token::Word(word), ..] if word.starts_with('$') => {
                return Err(format!(
                    "compares with {}, but a sharing rule takes only fixed values",
                    quoted(word)
                ));
            }
            [Token::Word(text) | Token::Quoted(text), rest @ ..] => (*text, rest),
            _ => return Err(self.expected("a value")),
        };
        self.rest = rest;
        if text.contains('"') {
            return Err(format!(
                "has the value {}, but no value can hold a double quote",
                quoted(text)
            ));
        }
        if text.contains(',') || text.trim() != text {
            return Ok(format!("\"{text}\""));
        }
        Ok(text.to_owned())
    }

    /// Moves past these words and symbols, if they come next.
    fn take(&mut self, wanted: &[&str]) -> bool {
        let Some((next, rest)) = self.rest.split_at_checked(wanted.len()) else {
            return false;
        };
        let fits = next.iter().zip(wanted).all(|(token, wanted)| match token {
            Token::Symbol(text) | Token::Word(text) => text.eq_ignore_ascii_case(wanted),
            Token::Quoted(_) => false,
        });
        if fits {
            self.rest = rest;
        }
        fits
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.first() {
            Some(Token::Symbol(text) | Token::Word(text) | Token::Quoted(text)) => {
                format!("has {} where {what} should be", quoted(text))
            }
            None => format!("ends where {what} should be"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    fn read(text: &str) -> String {
        let condition = parse(text).unwrap();
        let items = condition.items.iter();
        let items = items.map(|item| format!("{} {} [{}]", item.field, item.operation, item.value));
        format!("{}: {}", condition.filter, Vec::from_iter(items).join("; "))
    }

    #[test]
    fn a_condition_becomes_items_and_a_filter() {
        assert_eq!(read("Region = Nordic"), "1: Region equals [Nordic]");
        assert_eq!(
            read("Amount>=10 AND not (Stage in (Won, 'Lost, late') or Phone is blank)"),
            "1 AND NOT (2 OR 3): Amount greaterOrEqual [10]; \
             Stage equals [Won,\"Lost, late\"]; Phone equals []"
        );
        assert_eq!(
            read("Name != O'Brien or Name does not contain \"a and b\""),
            "1 OR 2: Name notEqual [O'Brien]; Name notContain [a and b]"
        );
    }

    #[test]
    fn a_condition_that_could_be_misread_is_refused() {
        let deep = format!("{}A = 1", "not ".repeat(100));
        for (text, cause) in [
            (
                "Region != New York",
                "\"York\" where `and` or `or` should be",
            ),
            ("Region like Nor", "\"like\" where one of ="),
            ("Region != null", "is not blank"),
            ("OwnerId != $User.Id", "only fixed values"),
            ("Region = 'Nordic", "never closed"),
            ("(Region = Nordic", "ends where `)` should be"),
            ("Region in ()", "where a value should be"),
            ("", "ends where a field's name should be"),
            (&deep, "nested more than 32 deep"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
