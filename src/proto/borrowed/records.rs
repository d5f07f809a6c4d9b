//! Reads requests about records without copying their fields, which costs more than deciding them.

use prost::Message;

use super::Fields;
use crate::proto::v1::Scope;
use crate::proto::{sharing, wire};
use crate::sharing::{Context, FieldValue, Record, RecordAction};

/// A request that activates no sets.
pub struct RecordRequest<'a> {
    pub user: &'a str,
    pub records: Vec<Record<'a>>,
    related: Vec<Record<'a>>,
    use_derived_shares: bool,
    pub scope: Option<Scope>,
}

impl RecordRequest<'_> {
    pub fn context(&self) -> Context<'_> {
        Context {
            related: &self.related,
            use_derived_shares: self.use_derived_shares,
        }
    }
}

/// A `CheckRecordRequest`, whose record is the only one of `records`.
pub fn record_check(message: &[u8]) -> Option<(RecordRequest<'_>, RecordAction)> {
    let mut fields = Fields(message);
    let user = wire::text("", fields.text(1)?).ok()?;
    let records = vec![row(fields.message(2)?)?];
    let action = sharing::action(fields.small_number(3)?).ok()?;
    let request = RecordRequest {
        user,
        records,
        related: rows(&mut fields, 4)?,
        use_derived_shares: flag(&mut fields, 6),
        scope: scope(&mut fields)?,
    };
    fields.end((request, action))
}

/// A `GetRecordAccessRequest`.
pub fn record_access(message: &[u8]) -> Option<RecordRequest<'_>> {
    let mut fields = Fields(message);
    let request = RecordRequest {
        user: wire::text("", fields.text(1)?).ok()?,
        records: rows(&mut fields, 2)?,
        related: rows(&mut fields, 3)?,
        use_derived_shares: flag(&mut fields, 5),
        scope: scope(&mut fields)?,
    };
    fields.end(request)
}

fn flag(fields: &mut Fields<'_>, number: u8) -> bool {
    fields.small_number(number).is_some_and(|value| value != 0)
}

/// The outer `None` is for a scope that cannot be read.
fn scope(fields: &mut Fields<'_>) -> Option<Option<Scope>> {
    let scope = fields.message(15).map(|scope| Scope::decode(scope.0));
    scope.transpose().ok()
}

fn rows<'a>(fields: &mut Fields<'a>, number: u8) -> Option<Vec<Record<'a>>> {
    let mut records = Vec::new();
    while let Some(found) = fields.message(number) {
        records.push(row(found)?);
    }
    Some(records)
}

fn row(mut row: Fields<'_>) -> Option<Record<'_>> {
    let mut record = Record::new(wire::text("", row.text(1)?).ok()?);
    let mut entries = row.message(2)?;
    while let Some(mut entry) = entries.message(1) {
        let field = (entry.text(1)?, value(entry.message(2)?)?);
        let (name, value) = entry.end(field)?;
        record = record.with(name, value);
    }
    record = entries.end(record)?;
    while let Some(mut share) = row.message(3) {
        let shared = record.shared_with(share.text(1)?, share.text(2)?);
        record = share.end(shared)?;
    }
    row.end(record)
}

/// A `google.protobuf.Value` that is not a list or a struct.
fn value(mut value: Fields<'_>) -> Option<FieldValue<'_>> {
    const NULL: u8 = 1 << 3;
    const NUMBER: u8 = 2 << 3 | 1;
    const BOOL: u8 = 4 << 3;
    match value.0 {
        [NULL, 0] => Some(FieldValue::Blank),
        [BOOL, flag @ (0 | 1)] => Some(FieldValue::Bool(*flag == 1)),
        [NUMBER, bytes @ ..] => Some(f64::from_le_bytes(bytes.try_into().ok()?).into()),
        _ => {
            let text = value.text(3)?;
            value.end(FieldValue::Text(text))
        }
    }
}

#[cfg(test)]
mod tests {
    use prost_types::value::Kind;

    use super::*;
    use crate::proto::v1;

    fn case() -> v1::Row {
        let fields = [
            ("Id", Kind::StringValue("500000000000001".into())),
            ("Amount", Kind::NumberValue(2.5)),
            ("IsClosed", Kind::BoolValue(true)),
            ("Origin", Kind::NullValue(0)),
        ];
        let fields = fields.map(|(name, kind)| (name.to_owned(), kind.into()));
        v1::Row {
            object: "Case".into(),
            fields: Some(prost_types::Struct {
                fields: fields.into(),
            }),
            shares: vec![v1::Share {
                user_or_group_id: "17".into(),
                level: "edit".into(),
            }],
        }
    }

    /// The words of its debug form, since prost sorts a row's fields and this reader does not.
    fn content(records: &[Record<'_>]) -> Vec<String> {
        let text = format!("{records:?}");
        let mut fields: Vec<String> = text.split("Field {").map(String::from).collect();
        for field in &mut fields {
            *field = field.split('}').next().unwrap().to_owned();
        }
        fields.sort();
        fields
    }

    #[test]
    fn whatever_it_reads_is_what_prost_reads() {
        let valid = v1::CheckRecordRequest {
            user: "ana@example.com".into(),
            record: Some(case()),
            action: 2,
            related: vec![case()],
            use_derived_shares: true,
            scope: Some(Scope::default()),
            ..Default::default()
        };
        let valid = valid.encode_to_vec();
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..20_000 {
            let mut message = valid.clone();
            let place = random.usize(..message.len());
            match random.u8(..3) {
                0 => message[place] = random.u8(..),
                1 => message.extend(&valid[place..]),
                _ => message.truncate(place),
            }
            let Some((read, action)) = record_check(&message) else {
                continue;
            };
            accepted += 1;
            let decoded = v1::CheckRecordRequest::decode(&*message).unwrap();
            let record = sharing::required_record(&decoded.record).unwrap();
            let related = sharing::records("", &decoded.related).unwrap();
            assert_eq!(content(&read.records), content(&[record]));
            assert_eq!(content(&read.related), content(&related));
            assert_eq!(read.user, decoded.user);
            assert_eq!(sharing::action_out(action), decoded.action);
            assert_eq!(read.use_derived_shares, decoded.use_derived_shares);
            assert_eq!(read.scope, decoded.scope);
        }
        assert!(accepted > 1_000, "{accepted}");
    }

    #[test]
    fn it_reads_the_records_and_related_rows_of_a_request_for_access() {
        let mut request = v1::GetRecordAccessRequest {
            user: "ana@example.com".into(),
            records: vec![case(), case()],
            related: vec![case()],
            use_derived_shares: true,
            ..Default::default()
        };
        let message = request.encode_to_vec();
        let read = record_access(&message).unwrap();
        assert_eq!((read.records.len(), read.related.len()), (2, 1));
        assert!(read.use_derived_shares);

        request.activated.push("On_Call".into());
        assert!(record_access(&request.encode_to_vec()).is_none());
    }
}
