//! A test of one field against fixed values. Checks run it here, and filters print it as SQL.

use std::cmp::Ordering;
use std::sync::Arc;

use super::FieldValue;
use crate::model::Id;

/// How a field's values compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    Text,
    Id,
    Number,
    Date,
    Checkbox,
}

impl ValueType {
    /// For a message: "is not a number".
    pub fn description(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Id => "an id",
            Self::Number => "a number",
            Self::Date => "a date such as 2026-01-31",
            Self::Checkbox => "true or false",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    IsBlank,
    IsTrue,
    In,
    Contains,
    StartsWith,
    LessThan,
    LessOrEqual,
    GreaterThan,
    GreaterOrEqual,
}

impl Operator {
    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::In => order.is_eq(),
            Self::LessThan => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::GreaterThan => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
            Self::IsBlank | Self::IsTrue | Self::Contains | Self::StartsWith => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub value_type: ValueType,
    pub operator: Operator,
    /// Any of them may match. None is empty.
    pub values: Arc<[String]>,
    pub negated: bool,
}

impl Comparison {
    pub fn new(value_type: ValueType, operator: Operator, values: Vec<String>) -> Self {
        Self {
            value_type,
            operator,
            values: values.into(),
            negated: false,
        }
    }

    pub fn is_blank(value_type: ValueType) -> Self {
        Self::new(value_type, Operator::IsBlank, Vec::new())
    }

    /// Holds for any text at all, since none is in an empty list.
    pub fn is_known() -> Self {
        Self::new(ValueType::Text, Operator::In, Vec::new()).negate()
    }

    pub fn is_true() -> Self {
        Self::new(ValueType::Checkbox, Operator::IsTrue, Vec::new())
    }

    #[must_use]
    pub fn negate(mut self) -> Self {
        self.negated = !self.negated;
        self
    }

    /// `None` where the value has the wrong type. That is neither true nor false, even if negated.
    pub fn matches(&self, value: FieldValue<'_>) -> Option<bool> {
        let matches = match self.operator {
            Operator::IsBlank if value == FieldValue::Other => return None,
            Operator::IsBlank => value.is_blank(),
            Operator::IsTrue => value.checkbox()?,
            _ if value.is_blank() => false,
            _ => self.matches_any_value(value)?,
        };
        Some(matches != self.negated)
    }

    fn matches_any_value(&self, value: FieldValue<'_>) -> Option<bool> {
        let mut values = self.values.iter().map(String::as_str);
        if self.value_type == ValueType::Number {
            let number = value.number()?;
            let order = |wanted: &str| number.partial_cmp(&wanted.parse().ok()?);
            return Some(
                values
                    .filter_map(order)
                    .any(|order| self.operator.accepts(order)),
            );
        }
        let text = value.text()?;
        let text = text.as_ref();
        Some(match (self.value_type, self.operator) {
            (ValueType::Date, _) if !is_date(text) => return None,
            (ValueType::Id, _) => {
                let id = Id::identity(text);
                values.any(|wanted| wanted.starts_with(id) && Id::identity(wanted) == id)
            }
            (_, Operator::Contains) => values.any(|wanted| text.contains(wanted)),
            (_, Operator::StartsWith) => values.any(|wanted| text.starts_with(wanted)),
            // ISO dates sort as their text does.
            _ => values.any(|wanted| self.operator.accepts(text.cmp(wanted))),
        })
    }
}

/// Whether it is a real day, written as `2026-01-31`.
pub fn is_date(text: &str) -> bool {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = text.as_bytes() else {
        return false;
    };
    let part = |range| {
        let digits: &str = text.get(range).filter(|part| is_digits(part))?;
        digits.parse::<i16>().ok()
    };
    match (part(0..4), part(5..7), part(8..10)) {
        (Some(year @ 1..), Some(month), Some(day)) => {
            jiff::civil::Date::new(year, month as i8, day as i8).is_ok()
        }
        _ => false,
    }
}

/// Whether it is a plain decimal number, short enough for every database to hold exactly.
pub fn is_decimal(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    [whole, fraction]
        .iter()
        .all(|part| is_digits(part) && part.len() <= 30)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Adds the texts that a column may hold for an id.
///
/// Replicas hold Salesforce's ids with 18 characters. One that was given with 15 is added as given
/// too, since it may be another product's id that happens to be that long.
pub fn push_id_forms(id: &Id, forms: &mut Vec<String>) {
    forms.push(id.with_text(str::to_owned));
    if let Id::Salesforce {
        high,
        low,
        has_suffix: false,
    } = *id
    {
        let long = Id::Salesforce {
            high,
            low,
            has_suffix: true,
        };
        forms.push(long.with_text(str::to_owned));
    }
}
